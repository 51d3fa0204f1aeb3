import shlex

import pytest

from sweep import open_sweep
from tests.support.command import QUICK, emjs_without_ray


@pytest.mark.parametrize(
    ("overrides", "column"),
    [
        ([], "ratio"),
        (["lp.bound=false"], "saved_energy_mj"),
        (["lp.bound=false", "objective=jobs"], "served_weight"),
    ],
)
def test_the_suggested_query_asks_for_what_the_sweep_has(tmp_path, overrides, column):
    settings = *QUICK, "jobsets=1", "algorithms=[lbs]", "output=out", *overrides
    said = emjs_without_ray("run", *settings, cwd=tmp_path).stderr
    [hint] = (line for line in said.splitlines() if "emjs query" in line)
    [row] = open_sweep(tmp_path / "out").query(shlex.split(hint)[-1]).to_pylist()
    assert row[f"avg({column})"] > 0


@pytest.mark.parametrize("jobsets", [1, 2])
def test_intervals_from_one_jobset_in_each_setting_are_explained(tmp_path, jobsets):
    settings = "workload.jobs=8,12", f"jobsets={jobsets}", "algorithms=[lbs]", "lp.bound=false"
    printed = emjs_without_ray("run", *settings, "tracking=none", cwd=tmp_path).stdout
    assert ("Each setting has only one jobset" in printed) == (jobsets == 1)
