import io

import pandas as pd
import pytest

from sweep.report.page.document import build_report
from tests.support.trials import swept_here


@pytest.mark.parametrize(("objective", "what"), [("energy", "saved energy"), ("jobs", "served")])
def test_realized_files_and_axes_say_what_is_realized(objective, what, tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.report.page.document.render", lambda *_: b"")
    small = "algorithms=[lbs]", "workload.jobs=6", "jobsets=2", "execution=noisy"
    files = build_report(swept_here(tmp_path / "out", *small, f"objective={objective}"))
    [row] = pd.read_csv(io.BytesIO(files["report/tables/realized.csv"])).to_dict("records")
    meanings = {
        "planned % is": f"{what} as planned, in % of the LP bound",
        "realized % is": f"{what} as realized, in % of the LP bound",
        "missed % is": "missed, in % of offloaded jobs",
    }
    assert meanings.items() <= row.items()
    latex = files["report/tables/realized.tex"].decode().replace(r"\%", "%")
    assert all(meaning in latex for meaning in meanings.values())
    assert f">{what.capitalize()} as realized" in files["report.html"].decode()
