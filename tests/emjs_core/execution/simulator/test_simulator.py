import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emjs_core import InputError, execute, solve
from emjs_core.execution.faults import DrawnFaults, Faults
from emjs_core.model.fault import DOWN
from emjs_core.model.network import Network
from tests.support.command import emjs_here
from tests.support.jobsets import SHARED, job, needs_shared, small_jobsets, street
from tests.support.slot_by_slot import SlotBySlot
from tests.support.worlds import perturbed, random_faults, with_jobs

# Some of the random faults fall outside the run.
pytestmark = pytest.mark.filterwarnings("ignore:.* faults have no effect")

ALGORITHMS = st.sampled_from(["lbs", "lbs_late", "priced"])
RANDOM = st.randoms(use_true_random=True)


@needs_shared
def test_the_reference_executions_with_faults_match(capsys):
    expected = json.loads((SHARED / "executions/with_faults.json").read_text())
    assert expected
    for name, by_start in expected.items():
        stem = SHARED / "executions" / name
        files = [SHARED / f"jobsets/{name}.json", f"{stem}.schedule.json"]
        files += ["--actual", f"{stem}.actual.json", "--faults", f"{stem}.faults.csv"]
        for start, case in by_start.items():
            printed = emjs_here("execute", *files, "--start", start, "--json", capsys=capsys)[1]
            ours = json.loads(printed)
            assert ours["outcomes"] == case["outcomes"], (name, start)
            assert ours["saved_energy_mj"] == pytest.approx(case["saved_energy_mj"], abs=1e-6)
            measures = {key: ours["measures"][key] for key in case["measures"]}
            assert measures == pytest.approx(case["measures"], abs=1e-6)


@given(small_jobsets(12), ALGORITHMS, st.sampled_from(["planned", "early", "ready"]), RANDOM)
def test_it_agrees_with_a_slot_by_slot_reading_under_faults(jobset, algorithm, start, rng):
    schedule = solve(jobset, algorithm).schedule
    for _ in range(5):
        actual = with_jobs(jobset, (perturbed(each, rng) for each in jobset.jobs))
        faults = random_faults(jobset, rng)
        ours = execute(jobset, schedule, actual, start=start, faults=faults)
        plain = SlotBySlot(jobset, schedule, actual, start, faults)
        assert (ours.outcomes, set(ours.operations)) == (plain.outcomes, plain.ran)
        assert ours.saved_energy_mj == pytest.approx(plain.energy_mj, abs=1e-9)
        assert ours.latencies_ms.tolist() == [[jobset.slot_ms * n for n in plain.latency.values()]]


@given(small_jobsets(12), ALGORITHMS, st.sampled_from(["planned", "early"]), RANDOM)
def test_it_agrees_with_the_fast_path(jobset, algorithm, start, rng):
    schedule = solve(jobset, algorithm).schedule
    harmless = [(server.id, 0, None, 1) for server in jobset.servers]
    actual = with_jobs(jobset, (perturbed(each, rng) for each in jobset.jobs))
    noise = {"draws": 9, "seed": rng.randrange(99), "processing_cv": 0.4, "transfer_cv": 0.4}
    for conditions in ({"actual": actual}, noise):
        fast, stepped = (
            execute(jobset, schedule, start=start, faults=faults, **conditions)
            for faults in (None, harmless)
        )
        assert fast.realized_energy_mj == pytest.approx(stepped.realized_energy_mj, abs=1e-9)
        assert set(fast.operations) == set(stepped.operations)
        assert all(map(np.array_equal, fast._counted[1], stepped._counted[1]))


def test_a_server_that_goes_down_is_the_cause():
    jobset = street(job("a"))
    execution = execute(jobset, solve(jobset, "lbs"), faults=[("gpu", 3, 5, "down")])
    assert execution.causes.tolist() == [["server_down"]]
    assert execution.latencies_ms.tolist() == [[3 + 10]]


@pytest.mark.parametrize(("down", "slow"), [(1, 0), (0, 3), (2, 2), (1, 4)])
def test_the_servers_take_turns_at_each_kind_of_fault(down, slow):
    near = {"id": "near", "uplink_mb_s": [1], "downlink_mb_s": [1]}
    servers = [{"id": f"s{n}", "at": "near", "units": 1, "options": [1]} for n in range(12)]
    network = Network(slot_ms=1, access_points=[near], servers=servers)
    faults = Faults(drawn=DrawnFaults(down_servers=down, slow_servers=slow))
    draws = [faults.in_draw(network, 7, draw) for draw in range(12)]
    assert {len({fault.server for fault in each}) for each in draws} == {down + slow}
    met = Counter((fault.server, fault.slowdown == DOWN) for each in draws for fault in each)
    assert all(met[f"s{n}", True] == down and met[f"s{n}", False] == slow for n in range(12))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("server,from_ms,to_ms,slowdown\ngpus,0,5,down\n", "Did you mean 'gpu'"),
        ("server,from_ms,to_ms,slowdown\ngpu,5,5,2\n", "after the fault's beginning"),
        ("server,from_ms,to_ms,slowdown\ngpu,0,5,0\n", "above 0, or down"),
        ("server,from_ms,to_ms,slowdown\ngpu,0,5,dwn\n", "dwn"),
        ("server,from_ms\ngpu,0\n", "to_ms"),
    ],
)
def test_a_bad_table_of_faults_is_named(tmp_path, text, cause):
    path = tmp_path / "faults.csv"
    path.write_text(text)
    with pytest.raises(InputError, match=cause):
        execute(street(job("a")), (), faults=path)


def test_a_table_of_faults_is_read_like_any_other(tmp_path):
    path = tmp_path / "faults.csv"
    path.write_text("Server;From (s);To (s);Slowdown\ncpu;0;;1,5\ngpu;0,003;0,005; Down\n")
    jobset = street(job("a"))
    assert execute(jobset, solve(jobset, "lbs"), faults=path).latencies_ms.tolist() == [[13]]
