import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from emjs_core import InputError
from emjs_core.reading.sites import read_sites
from emjs_core.reading.trace_formats import read_trace
from emjs_core.scenario.settings import Scenario


def saved(path, rows, first_format="General", epoch=CALENDAR_WINDOWS_1900):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in rows:
        book.active.append(row)
    for cell in book.active["A"]:
        cell.number_format = first_format
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("cell_format", ["hh:mm:ss", "[h]:mm:ss"])
def test_clock_cells_run_past_midnight(tmp_path, cell_format, epoch):
    rows = [[1 + t / 86_400, "a", 500 + t, 300] for t in range(-4, 5, 2)]
    path = saved(tmp_path, [["time", "id", "x", "y"], *rows], cell_format, epoch)
    assert read_trace(path, Scenario()).span_s == (86_396, 86_404)


def test_a_formula_with_no_value_is_refused_by_its_cell(tmp_path):
    rows = [["id", "x", "y", "servers"], ["a", 300, 400, 1], ["b", 500, 400, "=D2+1"]]
    with pytest.raises(InputError, match="no stored value, in cell D3"):
        read_sites(saved(tmp_path, rows), Scenario(), [])


def test_a_formula_that_is_not_read_needs_no_value(tmp_path):
    rows = [["id", "x", "y", "note"], ["a", 300, 400, "=B2*2"], ["Total", "=SUM(B2:B2)"]]
    assert read_sites(saved(tmp_path, rows), Scenario(), []).ids == ["a"]
