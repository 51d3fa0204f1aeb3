import re
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from emjs_core import InputError
from emjs_core.reading.inputs.sites import read_sites
from emjs_core.reading.traces.trace_formats import read_trace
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


def test_duration_cells_are_never_dates(tmp_path):
    rows = [["time", "id", "x", "y"], [0.5, "a", 500, 300], [100, "a", 600, 300]]
    trace = read_trace(saved(tmp_path, rows, "[h]:mm:ss"), Scenario())
    assert trace.span_s == (43_200, 8_640_000)


def test_a_formula_with_no_value_is_refused_by_its_cell(tmp_path):
    rows = [["id", "x", "y", "servers"], ["a", 300, 400, 1], ["b", 500, 400, "=D2+1"]]
    with pytest.raises(InputError, match="no stored value, in cell D3"):
        read_sites(saved(tmp_path, rows), Scenario(), [])


@pytest.mark.parametrize(
    ("cells", "servers"),
    [
        ((("n", 2), ("n", 0)), [2, 0]),
        ((("n", 2), ("str", "")), [2, 0]),
        ((("n", 2), ("n", "")), None),
        ((("n", 0), ("n", 0)), None),
    ],
    ids=["computed", "empty text", "partly computed", "a library's zeros"],
)
def test_only_values_that_were_computed_are_used(tmp_path, cells, servers):
    rows = [["id", "x", "y", "servers"], ["a", 300, 400, "=E2"], ["b", 500, 400, "=E3"]]
    with zipfile.ZipFile(saved(tmp_path, rows)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path := tmp_path / "stored.xlsx", "w") as archive:
        for name, xml in parts.items():
            for row, (kind, value) in enumerate(cells, start=2):
                stored = f' t="{kind}"><f>E{row}</f><v>{value}</v></c>'
                xml = re.sub(f"><f>E{row}</f>.*?</c>", stored, xml)
            archive.writestr(name, xml)
    if servers:
        assert [len(each) for each in read_sites(path, Scenario(), []).servers] == servers
    else:
        with pytest.raises(InputError, match="no stored value"):
            read_sites(path, Scenario(), [])


def test_a_formula_that_is_not_read_needs_no_value(tmp_path):
    rows = [["id", "x", "y", "note"], ["a", 300, 400, "=B2*2"], ["Total", "=SUM(B2:B2)"]]
    assert read_sites(saved(tmp_path, rows), Scenario(), []).ids == ["a"]
