import pandas as pd
import pytest

from sweep.report.figures.trends import heat_maps


@pytest.mark.parametrize(
    ("means", "texts"),
    [
        ([0.0021, 0.0084], ["0.0021", "0.0084"]),
        ([0, 0], ["0.0", "0.0"]),
        ([2.12, 83.27], ["2.1", "83.3"]),
        ([-4321.6, 20.2], ["-4322", "20"]),
    ],
)
def test_a_heat_maps_cells_are_written_with_digits_that_tell_them_apart(means, texts):
    cells = pd.DataFrame({"x": ["1", "2"], "y": "1", "algorithm": "lbs", "mean": means})
    axes = heat_maps(cells.astype({"x": "category", "y": "category"}), "x", "y", "", {"lbs": "lbs"})
    assert [text.get_text() for text in axes.texts] == texts
