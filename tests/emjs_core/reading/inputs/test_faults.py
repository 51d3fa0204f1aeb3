import math

import pytest

from emjs_core import InputError, execute
from emjs_core.model.fault import DOWN, Fault
from emjs_core.reading.inputs.faults import read_faults
from emjs_core.support.errors import InputWarning
from tests.support.jobsets import job, street


def written(folder, *rows):
    (path := folder / "faults.csv").write_text("\n".join(["server;from_ms;to_ms;slowdown", *rows]))
    return path


@pytest.mark.parametrize("never", ["", "inf", "Infinity", "never", "\N{INFINITY}"])
def test_words_stand_among_numbers_with_a_decimal_comma(tmp_path, never):
    path = written(tmp_path, f"s0;0,5;{never};Down", "s1;1;2,5;1,5")
    assert read_faults(path).values == (Fault("s0", 0.5, math.inf, DOWN), Fault("s1", 1, 2.5, 1.5))


@pytest.mark.parametrize("cell", ["dwon", "0", "-2"])
def test_a_wrong_slowdown_is_told_what_it_may_be(tmp_path, cell):
    with pytest.raises(InputError, match=r"line 3.*a factor above 0, or down"):
        read_faults(written(tmp_path, "s0;0;1;down", f"s1;0;1;{cell}"))


@pytest.mark.parametrize("heading", ["slowdown_pct", "slwodown", "Speed", "Loss (%)"])
def test_rows_are_not_all_down_beside_what_may_be_slowdowns(tmp_path, heading):
    path = tmp_path / "faults.csv"
    path.write_text(f"server,from_ms,to_ms,{heading}\ns0,0,5,10\n")
    with pytest.raises(InputError, match="may say how slow"):
        read_faults(path)


def test_execute_passes_on_what_the_reader_left_out(tmp_path):
    path = tmp_path / "faults.csv"
    path.write_text("server,from_ms,to_ms,slowdown\ngpu,0,5,2\ngpu,6,9,2\nTotal,6,14,4\n")
    with pytest.warns(InputWarning, match="rows of sums left out") as caught:
        execute(street(job("a")), (), faults=path)
    assert [each.filename for each in caught] == [__file__]


def test_execute_warns_of_a_fault_outside_the_run():
    with pytest.warns(InputWarning, match="1 of 1 faults have no effect"):
        execute(street(job("a")), (), faults=[("gpu", 1e6, None, "down")])
