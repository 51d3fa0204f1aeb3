from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sweep import open_sweep
from sweep.analysis.runs import load_runs
from sweep.report.page.fixed import MOST_VIEWS, fixed_views
from sweep.report.page.topics.heat_maps import heat_map_items

A = "workload.a"
B = "workload.b"
C = "workload.c"


def runs_at(finished, points):
    """Return runs of LBS whose ratio in per cent is the sum of their point's settings."""
    runs = load_runs(open_sweep(finished / "out"))
    some = runs.ok[runs.ok["label"] == "lbs"].head(2)
    frame = some.merge(pd.DataFrame(points, columns=[A, B, C]), "cross")
    frame["ratio"] = frame[[A, B, C]].sum(axis=1) / 100
    frame["run"] = frame.index
    return replace(runs, frame=frame, observations=frame, axes=[A, B, C], varied={"lbs": []})


def test_cells_are_compared_over_the_settings_that_all_have(finished):
    points = [(a, b, 0) for a in (2, 10) for b in (20, 40)] + [(2, 20, 50)]
    figure, table, *_ = heat_map_items(runs_at(finished, points))
    drawn = figure.content.collections[0].get_array()
    assert np.asarray(drawn) == pytest.approx(np.array([[22, 30], [42, 50]]))
    assert list(table.content["mean"]) == pytest.approx([22, 42, 30, 50])
    assert "workload.c=50" in figure.text


def test_keys_that_move_together_get_no_heat_map(finished):
    assert not list(heat_map_items(runs_at(finished, [(1, 10, 0), (2, 20, 0)])))


def test_a_long_axis_offers_some_values_and_says_so(finished):
    views, limits = fixed_views(runs_at(finished, [(a, b, 0) for a in range(50) for b in (1, 2)]))
    titles = [view.title for view in views]
    assert len(set(titles)) == MOST_VIEWS
    assert {f"{A} = 0", f"{A} = 49", f"{B} = 1", f"{B} = 2"} <= set(titles)
    assert limits == [f"{A} offers 22 of its 50 values."]
