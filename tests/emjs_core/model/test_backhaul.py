"""These tests fix what a latency means. Through `small_jobsets`, all property tests meet them."""

import json
import math
from itertools import permutations, product

import pytest
from hypothesis import given

from emjs_core import (
    Assignment,
    Jobset,
    Processing,
    Transfer,
    bound,
    check,
    execute,
    load_jobset,
    solve,
)
from emjs_core.lp.enumeration import enumerate_instances
from emjs_core.model.backhaul import forwarding_in
from emjs_core.model.codec import Codec
from sweep import generate
from tests.support.jobsets import job, small_jobsets, street_document


def quickest(jobset, a, b):
    """Try every path, and return the pace and the latency of the quickest for one megabyte."""
    links = {frozenset((link.a, link.b)): link for link in jobset.links}
    others = {ap.id for ap in jobset.access_points} - {a, b}
    found = [(0, 0) if a == b else (math.inf, 0)]
    for path in ((a, *via, b) for n in range(len(others) + 1) for via in permutations(others, n)):
        if all(hops := [links.get(frozenset(path[n : n + 2])) for n in range(len(path) - 1)]):
            found.append(
                (sum(1000 / h.rate_mb_s for h in hops), sum(h.latency_ms or 0 for h in hops))
            )
    return min(found, key=sum)


@given(small_jobsets(0, latencies=(None, 3.1, 40)))
def test_the_path_is_the_quickest_for_one_megabyte(jobset):
    tables = forwarding_in(jobset)
    for (row, ap), (column, server) in product(
        *map(enumerate, (jobset.access_points, jobset.servers))
    ):
        ours = [table[row, column] for table in tables]
        assert ours == pytest.approx(quickest(jobset, ap.id, server.at))


def test_latency_is_added_before_the_rounding_and_is_not_scaled_by_noise(tmp_path):
    far = job(
        "a", windows=[{"ap": "far", "ring": 1, "start": 1, "end": 30}], deadline=30, input_mb=0.15
    )
    document = street_document(far)
    Jobset.model_validate(document).save(tmp_path / "plain.json")
    document["links"][0]["latency_ms"] = 2.4
    Jobset.model_validate(document).save(tmp_path / "slow.json")
    versions = [
        json.loads((tmp_path / f"{name}.json").read_text())["version"] for name in ("plain", "slow")
    ]
    assert versions == [1, 2]
    jobset = load_jobset(tmp_path / "slow.json")

    def plan(process, download):
        return [
            Assignment(
                "a",
                Transfer("far", 1, 1),
                Processing("gpu", 4, process),
                Transfer("far", 1, download),
            )
        ]

    assert [check(jobset, plan(*s)).feasible for s in ((7, 14), (6, 14), (7, 13))] == [
        True,
        False,
        False,
    ]
    for start in ("planned", "ready"):
        ran = execute(jobset, plan(7, 14), start=start, factors=[2]).operations
        assert [(each.start, each.end) for each in ran] == [(1, 3), (10, 15), (21, 22)]


@given(small_jobsets(3, latencies=(0.6, 2.2)))
def test_the_algorithms_and_the_bound_agree_with_enumeration(jobset):
    codec = Codec(jobset)
    instances = enumerate_instances(codec.problem(jobset.jobs))
    listed = set(codec.assignments(jobset.jobs, instances))
    for each in sorted(listed)[:: 1 + len(listed) // 15]:
        sooner = each._replace(process=each.process._replace(start=each.process.start - 1))
        assert check(jobset, [each]).feasible
        assert check(jobset, [sooner]).feasible == (sooner in listed)
    best = solve(jobset, "exact")
    assert (
        instances["saving_mj"].max(initial=0) - 1e-6
        <= best.saved_energy_mj
        <= bound(jobset).upper_mj + 1e-6
    )
    for name in ("lhjs", "lbs", "priced", "greedy", "adaptive"):
        result = solve(jobset, name)
        assert set(result.schedule) <= listed
        assert execute(jobset, result).saved_energy_mj == pytest.approx(result.saved_energy_mj)
        assert result.saved_energy_mj <= best.saved_energy_mj + 1e-4


def test_a_table_gives_latencies_and_the_scenario_their_default(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y\na,400,300\nb,600,300\nc,800,300\n")
    (tmp_path / "links.csv").write_text("a,b,latency_ms\na,b,3\nb,c,\n")
    files = [f"scenario.{name}={tmp_path}/{name}.csv" for name in ("sites", "links")]
    jobset = generate(*files, "scenario.backhaul_latency_ms=0.5", "workload.jobs=3")
    assert ([link.latency_ms for link in jobset.links], jobset.version) == ([3, 0.5], 2)
