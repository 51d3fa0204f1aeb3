import pandas as pd

from sweep.report.figures.looks import tag_of
from sweep.report.tables.layout import layout_of


def texts(layout):
    return [
        [f"{cell.text} [{cell.interval}]" if cell.interval else cell.text for cell in row]
        for row in layout.rows
    ]


def test_algorithms_stand_side_by_side_in_the_order_of_the_rows():
    rows = [("small", "lbs", 90.0, 89.123, 91, 8), ("large", "lhjs kappa=2", 7.5, None, None, 1)]
    rows += [("large", "lbs", 100.0, 100, 100, 8)]
    frame = pd.DataFrame(rows, columns=["scenario", "algorithm", "mean", "95 % from", "to", "runs"])
    layout = layout_of(frame, {"lhjs kappa=2": "lhjs", "lbs": "lbs"})
    assert layout.headings == ["scenario", "lhjs kappa=2", "lbs"]
    assert layout.column_tags == [None, tag_of("lhjs"), tag_of("lbs")]
    assert texts(layout) == [
        ["small", "-", "90.00 [89.12, 91.00]"],
        ["large", "7.50", "100.00 [100.00, 100.00]"],
    ]


def test_a_column_has_even_decimals_that_show_its_smallest_value():
    frame = pd.DataFrame({"algorithm": ["lbs", "lbs_late"], "s": [12.5, 0.0004], "ok": [3, 40]})
    layout = layout_of(frame, {"lbs": "lbs", "lbs_late": "lbs_late"})
    assert texts(layout) == [["lbs", "12.5000", "3"], ["lbs_late", "0.0004", "40"]]
    assert layout.row_tags == [tag_of("lbs"), tag_of("lbs_late")]
