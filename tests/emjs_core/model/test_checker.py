from collections import Counter

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from emjs_core import Assignment, Processing, Transfer, check, solve
from emjs_core.lp.enumeration import enumerate_instances
from emjs_core.model.codec import Codec
from tests.support.jobsets import job, problem_of, small_jobsets, street

EVERYWHERE = [{"ap": ap, "ring": 1, "start": 1, "end": 20} for ap in ("near", "far", "island")]
STREET = street(
    job("a", release=2, windows=EVERYWHERE),
    job("b", windows=EVERYWHERE),
    job("dear", local_w=0.5),
)


def placed(name="a", up=("near", 1, 2), run=("gpu", 4, 4), down=("near", 1, 7)):
    return Assignment(name, Transfer(*up), Processing(*run), Transfer(*down))


def test_a_schedule_with_no_slack_is_feasible_and_its_energy_recomputed():
    verdict = check(STREET, [placed(), placed("b", ("near", 1, 4), ("gpu", 4, 7), ("far", 1, 12))])
    assert verdict.feasible
    assert verdict.saved_energy_mj == pytest.approx(70)


@pytest.mark.parametrize(
    ("rule", "schedule"),
    [
        ("unknown-job", [placed("z")]),
        ("duplicate-job", [placed(), placed("a", ("near", 1, 4), ("gpu", 4, 7), ("near", 1, 10))]),
        ("unknown-access-point", [placed(up=("moon", 1, 2))]),
        ("unknown-ring", [placed(up=("near", 0, 2))]),
        ("unknown-server", [placed(run=("tpu", 4, 4))]),
        ("incapable-server", [placed(run=("cpu", 4, 4))]),
        ("allocation", [placed(run=("gpu", 1, 4))]),
        ("coverage", [placed(down=("near", 2, 7))]),
        ("release", [placed(up=("near", 1, 1))]),
        ("deadline", [placed(down=("near", 1, 13))]),
        ("precedence", [placed(run=("gpu", 4, 3))]),
        ("precedence", [placed(down=("near", 1, 6))]),
        ("precedence", [placed(down=("far", 1, 7))]),
        ("no-path", [placed(up=("island", 1, 2))]),
        ("no-saving", [placed("dear")]),
        (
            "uplink-capacity",
            [placed(), placed("b", ("near", 1, 3), ("gpu", 4, 7), ("near", 1, 10))],
        ),
        (
            "server-capacity",
            [placed(), placed("b", ("near", 1, 4), ("gpu", 2, 6), ("near", 1, 12))],
        ),
        (
            "downlink-capacity",
            [
                placed(down=("near", 1, 10)),
                placed("b", ("near", 1, 4), ("gpu", 4, 7), ("near", 1, 10)),
            ],
        ),
    ],
)
def test_each_broken_rule_is_named_alone(rule, schedule):
    assert [violation.rule for violation in check(STREET, schedule).violations] == [rule]


def test_every_broken_rule_is_named():
    verdict = check(STREET, [placed(up=("near", 1, 1), down=("near", 1, 13)), placed("z")])
    assert {v.rule for v in verdict.violations} == {"release", "deadline", "unknown-job"}


def test_a_transfer_may_not_span_two_windows():
    halves = [{"ap": "near", "ring": 1, "start": s, "end": e} for s, e in ((1, 2), (3, 12))]
    assert [v.rule for v in check(street(job("a", windows=halves)), [placed()]).violations] == [
        "coverage"
    ]


def test_nothing_to_send_is_forwarded_in_no_time():
    jobset = street(job("a", output_mb=0, windows=EVERYWHERE))
    assert check(jobset, [placed(down=("far", 1, 7))]).feasible


@given(small_jobsets(max_jobs=3), st.randoms(use_true_random=True))
def test_a_changed_assignment_passes_exactly_if_it_is_an_instance(jobset, rng):
    instances = Codec(jobset).assignments(jobset.jobs, enumerate_instances(problem_of(jobset)))
    assume(instances)
    known = set(instances)
    for original in rng.choices(instances, k=30):
        part = rng.choice(["upload", "process", "download"])
        operation = list(getattr(original, part))
        field = rng.randrange(3)
        machines = jobset.servers if part == "process" else jobset.access_points
        operation[field] = (
            rng.choice(machines).id if field == 0 else operation[field] + rng.randint(-3, 3)
        )
        changed = original._replace(**{part: type(getattr(original, part))(*operation)})
        assert check(jobset, [changed]).feasible == (changed in known)


@given(small_jobsets(), st.randoms(use_true_random=True))
def test_overloads_agree_with_a_count_slot_by_slot(jobset, rng):
    alone = [solve(jobset.model_copy(update={"jobs": (j,)}), "lbs").schedule for j in jobset.jobs]
    verdict = check(jobset, [schedule[0] for schedule in alone if schedule and rng.random() < 0.7])
    load, units = Counter(), {server.id: server.units for server in jobset.servers}
    for _, kind, machine, used, start, end in verdict.operations:
        load.update({(kind, machine, slot): used for slot in range(start, end + 1)})
    overloaded = {f"{kind}-capacity" for (kind, m, _), n in load.items() if n > units.get(m, 1)}
    assert {violation.rule for violation in verdict.violations} == overloaded
