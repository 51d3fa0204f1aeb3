import json
import math
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from emjs_core import solve
from emjs_core.scenario.workloads.generation import generate
from sweep.optimize.fleet_bounds import Blend, FleetBounds
from sweep.optimize.goal import parse_goal
from sweep.optimize.measuring import measure
from sweep.optimize.proof import prove
from sweep.optimize.space import Space
from sweep.plan.trials import Plan
from sweep.run.backends.in_process import InProcessBackend
from sweep.run.signals import Interruption
from tests.support.command import emjs_here
from tests.support.trials import swept_here

HERE = InProcessBackend(Interruption())
TINY = ["scenario.access_points=2", "workload.jobs=7", "workload.window_ms=140", "jobsets=2"]
KINDS = ("scenario.fleet.rtx3090", "scenario.fleet.14700k")
FLEETS = [f"{key}=0,1,2" for key in KINDS]
SERVERS = "scenario.servers=int(interval(0,9))"


@pytest.fixture
def priced(tmp_path):
    (path := tmp_path / "hardware.csv").write_text("hardware,price\nrtx3090,1500\n14700k,400\n")
    return f"scenario.hardware={path}"


def proof_of(overrides, objective, *requirements, across=()):
    space = Space(["algorithms=[lbs]", *overrides], across=across)
    return prove(space, parse_goal([], [objective], requirements, space.ranges), HERE)


def measured(folder, overrides):
    space = Space(overrides)
    values = product(*(each.listed() for each in space.ranges.values()))
    points = [dict(zip(space.ranges, each, strict=True)) for each in values]
    stored = swept_here(folder, *overrides, "common_jobs=true", "lp.bound=false")
    return list(measure(stored, space.grid(points), points))


@pytest.mark.parametrize("seed", range(2))
def test_no_network_on_which_exact_meets_the_requirement_is_ruled_out(tmp_path, priced, seed):
    overrides = [*TINY, *FLEETS, priced, f"seed={seed}", "objective=jobs", "algorithms=[exact]"]
    overrides += [f"scenario.backhaul_latency_ms={4 * seed}"]
    points = measured(tmp_path / "out", overrides)
    assert not any(point.failed for point in points)
    apps = [name for name in points[0].measures if name.startswith("served_share.app.")]
    ruled_out = 0
    space = Space(overrides)
    for name in ("served_share", "served_share.each_app", apps[seed]):
        for limit in sorted({point.mean(name) for point in points} - {0})[::-3]:
            goal = parse_goal([], ["cost"], [f"{name}>={limit!r}"], space.ranges)
            proof = prove(space, goal, HERE)
            meeting = [point for point in points if point.mean(name) >= limit]
            assert 0 < proof.least_possible <= min(point.mean("cost") for point in meeting)
            assert not any(proof.rules_out(point.values) for point in meeting)
            ruled_out += sum(proof.rules_out(point.values) for point in points) > 1
            for (cost, most), point in product(proof.curve, points):
                assert point.mean("cost") > cost or point.mean("served_share") <= most
    assert ruled_out


def test_a_server_that_is_down_throughout_is_one_fewer():
    overrides = [*TINY, f"{KINDS[0]}=1,2,3,4", "objective=jobs"]
    exact = ["execution=noisy", "execution.processing_cv=0", "execution.transfer_cv=0"]
    down = [*exact, "execution.down_servers=1", "execution.draws=4"]
    least = [
        proof_of([*overrides, *case], KINDS[0], "served_share>=0.2").least_possible
        for case in (exact, [*down, "execution.fault_from_ms=50"], down)
    ]
    assert least == [1, 1, 2]


def best_worst_case(space, point, down):
    """Return what `exact` serves in the worst failure, if it knows of the failure beforehand."""
    grid = space.grid([point])
    city, workload = space.city(grid.configs[0]), grid.configs[0].workload
    jobsets = [generate(city, workload, trial.seed).jobset for trial, _ in Plan(grid).trials()]

    def served(jobset, failed):
        jobs = [
            job.model_copy(
                update={
                    "processing_ms": {s: t for s, t in job.processing_ms.items() if s not in failed}
                }
            )
            for job in jobset.jobs
        ]
        left = jobset.model_copy(update={"jobs": tuple(jobs)})
        return len(solve(left, "exact", objective="jobs").schedule) / len(jobs)

    failures = combinations([server.id for server in city.servers], down)
    return min(np.mean([served(jobset, failed) for jobset in jobsets]) for failed in failures)


@settings(max_examples=6, suppress_health_check=list(HealthCheck))
@example(seed=0, reach=1, cloud=0, latency_ms=0, down=0)
@example(seed=1, reach=1, cloud=1, latency_ms=5, down=1)
@given(
    seed=st.integers(0, 99),
    reach=st.sampled_from(["null", 1, 2]),
    cloud=st.integers(0, 1),
    latency_ms=st.sampled_from([0, 5, 25]),
    down=st.integers(0, 2),
)
def test_no_fleet_below_the_least_possible_meets_the_requirement(
    tmp_path, priced, seed, reach, cloud, latency_ms, down
):
    (profile := tmp_path / "profile.csv").write_text(
        "app,hardware,units,processing_ms\nvgg16,rtx3090,1,20\nvgg16,14700k,1,60\n"
    )
    overrides = [f"{KINDS[0]}=0,1,2", f"{KINDS[1]}=0,1,2", f"scenario.profile={profile}", priced]
    overrides += ["scenario.access_points=3", "workload.jobs=6", "workload.window_ms=100"]
    overrides += ["workload.slot_ms=10", "jobsets=1", "algorithms=[exact]", "objective=jobs"]
    overrides += [f"seed={seed}", f"scenario.reach={reach}", f"scenario.cloud.14700k={cloud}"]
    overrides += [f"scenario.backhaul_latency_ms={latency_ms}"]
    overrides += ["execution=noisy", "execution.processing_cv=0", "execution.transfer_cv=0"]
    space = Space([*overrides, f"execution.down_servers={down}"])
    points = [dict(zip(KINDS, counts, strict=True)) for counts in product(range(3), repeat=2)]
    points = [point for point in points if sum(point.values()) + cloud > down]
    served = [best_worst_case(space, point, down) for point in points]
    costs = [1500 * point[KINDS[0]] + 400 * (point[KINDS[1]] + cloud) for point in points]
    for limit in set(served) - {0}:
        goal = parse_goal([], ["cost"], [f"served_share>={limit}"], space.ranges)
        proof = prove(space, goal, HERE)
        for point, cost, share in zip(points, costs, served, strict=True):
            assert share < limit or (cost >= proof.least_possible and not proof.rules_out(point))


def test_the_proof_may_take_the_most_valuable_server_away(tmp_path, priced):
    (profile := tmp_path / "profile.csv").write_text(
        "app,hardware,units,processing_ms\nvgg16,rtx3090,1,5\nvgg16,14700k,1,80\n"
    )
    overrides = [
        *TINY,
        f"{KINDS[0]}=0,1,2",
        f"{KINDS[1]}=0,1",
        f"scenario.profile={profile}",
        priced,
    ]
    overrides += ["execution=noisy", "execution.down_servers=1"]
    assert proof_of(overrides, "cost", "served_share>=0.8").least_possible == 3000


def test_the_hardest_case_decides():
    loads = ["workload.jobs=10", "workload.jobs=40", "workload.jobs=10,40"]
    least = [
        proof_of([SERVERS, "jobsets=1"], "scenario.servers", "served_share>0.8", across=[load])
        for load in loads
    ]
    assert least[0].least_possible < least[1].least_possible == least[2].least_possible < 10
    assert "save at most 2" in least[2].advice(least[2].least_possible + 2)
    assert "save nothing" in least[2].advice(least[2].least_possible)


def test_requests_with_no_device_or_coverage_count_against_every_fleet(tmp_path):
    overrides = ["scenario.servers=20,30", "scenario.access_points=2", "workload.demand=all"]
    overrides += ["workload.rate_per_s=100", "workload.duration_s=0.5", "jobsets=1"]
    point = measured(tmp_path, [*overrides, "algorithms=[lbs]"])[-1]
    lost = point.mean("no_coverage_share") + point.mean("no_device_share")
    assert lost > 0.1
    proof = proof_of(overrides, "scenario.servers", f"served_share>={1.01 - lost}")
    assert proof.least_possible == math.inf
    assert proof.facts(None)["least_possible"] is None
    assert point.mean("served_share") <= proof.curve[-1][1] <= 1.005 - lost


@pytest.mark.parametrize("scenario", ["small", "measured"])
def test_fleets_are_counted_as_the_city_deals_them(scenario):
    space = Space([SERVERS, *TINY, f"scenario={scenario}", "algorithms=[lbs]"])
    numbers = np.array([0, 1, 5, 9])
    case = FleetBounds(
        space.config, space.city(space.config), {"scenario.servers": numbers}, 0, HERE
    )
    for number, counts in zip(numbers.tolist(), case.counts.tolist(), strict=True):
        config = space.grid([{"scenario.servers": number}]).configs[0]
        kinds = [each.hardware for each in space.city(config).servers]
        assert counts == [kinds.count(kind) for kind in case.kinds]
    case.tighten(Blend.only(None), 0)
    assert case.most(Blend.only(None))[0] < 1e-6


@pytest.mark.parametrize(("algorithm", "binding"), [("lbs", True), ("adaptive", False)])
def test_under_noise_it_binds_only_fixed_plans(algorithm, binding):
    overrides = [SERVERS, *TINY, "execution=noisy", f"algorithms=[{algorithm}]"]
    proof = proof_of(overrides, "scenario.servers", "served_share>=0.8")
    assert "predicted durations" in proof.statement
    *_, advice, exception = proof.text(proof.least_possible).split(". ")
    assert advice == "A better scheduler of that kind would save nothing"
    assert exception.startswith("A scheduler that reacts may gain")
    assert proof.rules_out({"scenario.servers": 0}) == binding


@pytest.mark.parametrize(
    ("words", "wanted", "reason"),
    [
        (["scenario.access_points=2,3"], "served_share>=0.8", "scenario.access_points may change"),
        (["common_jobs=false"], "served_share>=0.8", "other jobs"),
        ([], "served_share<=0.8", ""),
        ([], "on_time_share>=0.8", ""),
    ],
)
def test_what_cannot_be_proven_is_not_claimed(words, wanted, reason):
    proof = proof_of([SERVERS, *words], "scenario.servers", wanted)
    assert proof.least_possible is None
    assert reason in proof.statement
    assert not proof.rules_out({"scenario.servers": 0})


def test_a_search_gives_its_proof_and_skips_what_that_rules_out(tmp_path, priced, capsys):
    overrides = [*TINY, *FLEETS, "scenario.cloud.14700k=0,1", priced, "algorithms=[lbs]"]
    wanted = "served_share>=0.6"
    here = [f"output={tmp_path / 'out'}", "tracking=none", "cluster=none", "lp.bound=false"]
    goal = "--minimize=cost", f"--require={wanted}", "--json"
    facts = json.loads(emjs_here("optimize", *overrides, *here, *goal, capsys=capsys)[1])
    proof = proof_of(overrides, "cost", wanted)
    assert 0 < facts["least_possible"] == proof.least_possible <= facts["search"]["cost"]
    assert f"cost is below {proof.least_possible:g}" in facts["proof"]["statement"]
    assert facts["proof"]["curve"][-1]["served_share"] >= 0.6
    assert not any(proof.rules_out(point["values"]) for point in facts["points"][4:])


@pytest.fixture
def two_modes(tmp_path):
    (path := tmp_path / "profile.csv").write_text(
        "app,mode,hardware,units,processing_ms,weight,input_mb,output_mb,deadline_ms,local_ms,local_w\n"
        "see,slow,gpu,1,60,5,0.01,0.001,80,70,4\nsee,quick,gpu,1,5,1,,,,,\n"
    )
    fleets = [f"scenario.profile={path}", "scenario.fleet.gpu=1,2,3"]
    return [*TINY, *fleets, "objective=jobs", "algorithms=[exact]"]


def test_a_fleet_that_is_enough_only_in_a_quicker_mode_is_not_ruled_out(tmp_path, two_modes):
    one, *_ = measured(tmp_path / "out", two_modes)
    wanted = f"served_share>={one.mean('served_share')!r}"
    assert one.mean("mode_share.mode.quick") > 0
    assert not proof_of(two_modes, "scenario.fleet.gpu", wanted).rules_out(one.values)
    slow = proof_of([*two_modes, "scenario.modes=[slow]"], "scenario.fleet.gpu", wanted)
    assert slow.rules_out(one.values)


@pytest.mark.parametrize("wanted", ["weight_per_request>=0.99", "mode_share.mode.slow>=0.99"])
def test_nothing_is_proven_of_weights_or_modes(two_modes, wanted):
    proof = proof_of(two_modes, "scenario.fleet.gpu", wanted)
    assert (proof.statement, proof.least_possible) == ("", None)
