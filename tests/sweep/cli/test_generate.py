import json

import pytest

from tests.support.command import emjs_here

pytestmark = pytest.mark.usefixtures("in_a_folder_with_a_jobset")


def test_a_generated_jobset_is_solved_checked_and_bounded(capsys):
    assert emjs_here("generate", "workload.jobs=15", "-o", "j.json", capsys=capsys)[0] == 0
    solving = ["solve", "j.json", "-a", "lhjs", "-p", "kappa=2", "-o", "s.json", "--json"]
    energy = json.loads(emjs_here(*solving, capsys=capsys)[1])["saved_energy_mj"]
    assert emjs_here("check", "j.json", "s.json", capsys=capsys)[:2] == (
        0,
        f"feasible: saves {energy:.6f} mJ\n",
    )
    lp = json.loads(emjs_here("bound", "j.json", "--json", capsys=capsys)[1])
    assert 0 < energy <= lp["upper_mj"] <= lp["lower_mj"] / 0.999
    assert lp["instances"] > 10**6
