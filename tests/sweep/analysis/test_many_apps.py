import pandas as pd

import sweep
from tests.support.command import emjs_without_ray


def test_hundreds_of_applications_make_pandas_warn_of_nothing(tmp_path, recwarn):
    lines = ["app,hardware,units,processing_ms,deadline_ms,input_mb,output_mb,local_ms,local_w"]
    lines += [f"app{number},gpu,2,10,70,0.3,0.02,60,4" for number in range(300)]
    (tmp_path / "profile.csv").write_text("\n".join(lines))
    words = "scenario.profile=profile.csv", "workload.jobs=400", "algorithms=[lbs]", "jobsets=1"
    emjs_without_ray("run", *words, "lp.bound=false", "tracking=none", "output=out", cwd=tmp_path)
    emjs_without_ray("status", "out", cwd=tmp_path)
    assert len(sweep.open_sweep(tmp_path / "out").summary()) == 1
    assert not [each for each in recwarn if each.category is pd.errors.PerformanceWarning]
