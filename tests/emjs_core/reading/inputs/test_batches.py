import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emjs_core import InputError, solve
from emjs_core.reading.inputs.batches import batching_of
from emjs_core.reading.inputs.profile_table import read_profile
from emjs_core.reading.tables.options import TableOptions
from emjs_core.scenario.files import profile_of
from emjs_core.scenario.settings import Scenario
from sweep import generate
from tests.support.command import emjs_here


def written(folder, text):
    (folder / "profile.csv").write_text(text.replace(" / ", "\n") + "\n")
    return folder / "profile.csv"


def read(folder, text):
    built_in, _ = profile_of(Scenario())
    return read_profile(written(folder, text), TableOptions("scenario.profile_"), built_in)


def times_of(profile):
    return {units: ms for units, (_, [ms]) in profile.applications[0].curves["t4"].items()}


@pytest.mark.parametrize("heading", ["batch", "batch_size", "Batch Size"])
def test_a_batch_is_an_allocation_of_the_whole_server(tmp_path, heading):
    text = f"app,hardware,{heading},ms / vgg16,t4,1,6 / vgg16,t4,4,9 / vgg16,t4,16,21"
    profile, account = read(tmp_path, text)
    assert times_of(profile) == {1: 21, 4: 9, 16: 6}
    assert profile.hardware == {"t4": (1, 4, 16)}
    assert not account.doubts


def test_the_server_keeps_its_size_though_no_request_takes_all_of_it(tmp_path):
    profile, _ = read(tmp_path, "app,hardware,batch,ms / vgg16,t4,8,12")
    assert (times_of(profile), profile.hardware["t4"][-1]) == ({1: 12}, 8)


def test_of_two_batches_with_one_allocation_the_quicker_counts(tmp_path):
    rows = "vgg16,t4,1,,10 / vgg16,t4,,1,6 / vgg16,t4,2,2,8 / vgg16,t4,1,3,24"
    profile, _ = read(tmp_path, f"app,hardware,units,batch,ms / {rows}")
    assert times_of(profile) == {1: 24, 3: 8, 6: 6}


def test_times_per_request_are_doubted_and_other_batches_refused(tmp_path):
    _, account = read(tmp_path, "app,hardware,batch,ms / vgg16,t4,1,6 / vgg16,t4,4,2.25")
    assert "multiply them by the batch size" in account.doubts[0]
    with pytest.raises(InputError, match=r"line 2.*If it is no batch size.*batch:null"):
        read(tmp_path, "app,hardware,units,batch,ms / vgg16,t4,1,0.5,6")


@given(st.sets(st.tuples(st.integers(1, 8), st.integers(1, 64)), min_size=1, max_size=40))
def test_the_measured_units_hold_one_batch_and_no_more(measured):
    size, allocations = batching_of("card", measured)
    scale = size / max(units for units, _ in measured)
    for (units, batch), allocation in allocations.items():
        assert units * scale // allocation == batch


def test_one_card_with_batches_serves_what_it_cannot_without(tmp_path, capsys):
    served = {}
    for rows in ("vgg16,t4,1,6", "vgg16,t4,1,6 / vgg16,t4,16,21"):
        profile = f"scenario.profile={written(tmp_path, f'app,hardware,batch,ms / {rows}')}"
        jobset = generate(profile, "scenario.servers=1", "workload.jobs=50")
        served[rows.count("/")] = len(solve(jobset, "lbs").schedule)
    assert served[0] <= 30 < 45 <= served[1]
    assert "each request takes 1 of 16 units" in emjs_here("inspect", profile, capsys=capsys)[1]
    facts = json.loads(emjs_here("inspect", profile, "--json", capsys=capsys)[1])
    assert facts["batches"]["t4"][1] == {"units": 1, "batch": 16, "allocation": 1}
