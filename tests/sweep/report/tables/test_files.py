import shutil
import subprocess

import pandas as pd
import pytest

from sweep.report.tables.files import latex_of
from sweep.report.tables.layout import layout_of


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_table_of_any_letters_compiles_and_fits(tmp_path):
    blocks = range(0xA0, 0x180), range(0x370, 0x400), range(0x2010, 0x2090), range(0x2190, 0x2270)
    letters = "".join(chr(code) for block in blocks for code in block)
    names = ["λ≥2", "Zürich", "北京市", "Київ 🚗"]
    names += [letters[start : start + 8] for start in range(0, len(letters), 8)]
    table = layout_of(pd.DataFrame({"algorithm": names, "Δ, µs": 1.5}), {})
    text = latex_of(table, "Of λ≥2 in 北京.", ["It is ≈ 3 °C."])
    source = rf"\documentclass{{article}}\begin{{document}}{text}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.check_output(command, cwd=tmp_path, text=True, errors="replace")
    assert "Overfull" not in log
    assert r"$\lambda$$\geq$2" in text
    assert r"Z\"{u}rich" in text
