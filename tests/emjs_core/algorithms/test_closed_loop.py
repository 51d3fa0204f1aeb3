import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emjs_core import (
    Assignment,
    Event,
    InfeasibleError,
    InputError,
    OnlineAlgorithm,
    Processing,
    Transfer,
    Wake,
    Withdrawal,
    create,
    execute,
    solve,
)
from emjs_core.algorithms.online.lbs import Lbs
from emjs_core.algorithms.registry import BUILT_IN, find, is_online, reacts
from tests.support.jobsets import job, small_jobsets, street
from tests.support.worlds import perturbed, random_faults, scaled, with_jobs

# Some of the random faults fall outside the run.
pytestmark = pytest.mark.filterwarnings("ignore:.* faults have no effect")

ONLINE = [name for name in BUILT_IN if is_online(find(name))]


class Shared(list):
    """A list that an algorithm and its copies all hold."""

    def __deepcopy__(self, _):
        return self


class Watched(OnlineAlgorithm):
    """Notes all that another algorithm is told, and all that it decides."""

    def __init__(self, inner):
        self.inner, self.log = inner, Shared()

    def start(self, network, seed=0, prices=None):
        self.inner.start(network, seed, prices)

    def release(self, now, jobs):
        decisions = list(self.inner.release(now, jobs))
        self.log.append((now, decisions))
        return decisions

    def react(self, now, events):
        told = list(events)
        decisions = list(self.inner.react(now, events))
        self.log.append((now, told, decisions))
        return decisions


class Peeking(Lbs):
    """Turns a job away if it will really take longer than predicted."""

    def __init__(self, actual):
        self.sizes = {each.id: each.input_mb for each in actual.jobs}

    def release(self, now, jobs):
        return super().release(now, [each for each in jobs if self.sizes[each.id] <= each.input_mb])


def history(make, planned, actual, faults, start):
    watched = Watched(make(actual))
    execution = execute(planned, watched, actual, start=start, faults=faults, detect_ms=2)
    return watched.log, execution.operations


def depends_on_the_future(make, planned, start, rng):
    """Change all that is not known yet in some slot, and compare what happened until then."""
    actual = with_jobs(planned, (perturbed(each, rng) for each in planned.jobs))
    faults, now = random_faults(planned, rng), rng.randint(1, 9)
    log, ran = history(make, planned, actual, faults, start)
    begun = {each.job for each in ran if each.start < now}
    other = {"local_w": 50, "deadline": 40}
    planned, actual = (
        with_jobs(each, (j.model_copy(update=other) if j.release > now else j for j in each.jobs))
        for each in (planned, actual)
    )
    actual = with_jobs(actual, (j if j.id in begun else scaled(j, 3, 0.3, 2) for j in actual.jobs))
    later = (
        each._replace(from_ms=max(each.from_ms, now * planned.slot_ms))
        for each in random_faults(planned, rng)
    )
    faults += [each for each in later if each.from_ms < each.to_ms]
    changed, _ = history(make, planned, actual, faults, start)
    return [each for each in log if each[0] <= now] != [each for each in changed if each[0] <= now]


@pytest.mark.parametrize("name", ONLINE)
@given(small_jobsets(), st.randoms(use_true_random=True))
def test_no_later_job_luck_or_fault_changes_an_earlier_event_or_decision(name, jobset, rng):
    start = "planned" if name == "replan" else rng.choice(["planned", "ready"])
    if name == "replan":  # It is not told what has begun, so it is watched with no noise.
        jobset = with_jobs(jobset, (each for each in jobset.jobs if each.release <= 1))
    assert not depends_on_the_future(lambda _: create(name), jobset, start, rng)


def test_that_test_finds_an_algorithm_that_peeks():
    jobset = street(*(job(f"j{n}", release=n + 1, deadline=n + 12) for n in range(6)))
    assert any(depends_on_the_future(Peeking, jobset, "ready", random.Random(n)) for n in range(20))


def plan(upload=1, process=3, download=6, units=4, name="a"):
    return Assignment(
        name,
        Transfer("near", 1, upload),
        Processing("gpu", units, process),
        Transfer("near", 1, download),
    )


class Scripted(OnlineAlgorithm):
    def __init__(self, script):
        self.script, self.told = script, Shared()

    def release(self, now, jobs):
        return self.script.pop(now, [])

    def react(self, now, events):
        self.told.append((now, *events))
        return self.script.pop(now, [])


def test_an_algorithm_is_told_what_happened_and_of_outages_late():
    algorithm = Scripted({1: [plan(), Wake(11)]})
    faults = [("cpu", 0, 2, "down"), ("cpu", 2, 4, "down"), ("gpu", 0, None, 2)]
    execute(street(job("a")), algorithm, faults=faults, detect_ms=3)
    assert algorithm.told == [
        (2, Event("began", 1, "a", "uplink", "near")),
        (3, Event("ended", 3, "a", "uplink", "near")),
        (4, Event("began", 3, "a", "server", "gpu"), Event("down", 4, machine="cpu")),
        (8, Event("up", 8, machine="cpu")),
        (9, Event("ended", 9, "a", "server", "gpu")),
        (
            10,
            Event("began", 9, "a", "downlink", "near"),
            Event("ended", 10, "a", "downlink", "near"),
            Event("on_time", 10, "a"),
        ),
        (11,),
    ]


def test_what_has_not_really_begun_may_move():
    slow = street(job("a", input_mb=0.4))
    moved = Scripted({1: [plan(), Wake(4)], 4: [plan(process=5, download=11, units=2)]})
    [_, processing, _] = execute(street(job("a")), moved, slow).operations
    assert (processing.units, processing.start) == (2, 5)
    withdrawn = Scripted({1: [plan(upload=3), Wake(2)], 2: [Withdrawal("a")]})
    assert execute(street(job("a")), withdrawn).causes.tolist() == [["turned_away"]]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ({1: [plan()], 4: [plan(process=5)]}, "at slot 4, job 'a' changes its process, which has"),
        ({1: [plan(process=5)], 3: [plan(process=2)]}, "starts its process in the past, at 2"),
        ({1: [plan()], 7: [Withdrawal("a")]}, "it has its outcome"),
        ({1: [Wake(1)]}, "woken in slot 1, which is not later"),
        ({1: [plan(units=3)]}, "no option of 3 units on 'gpu'"),
        ({1: [plan(upload=1.5)]}, "whole slots"),
    ],
)
def test_a_decision_that_cannot_be_taken_is_named(script, cause):
    with pytest.raises(InfeasibleError, match=cause):
        execute(street(job("a")), Scripted(script))


def test_a_plan_that_conflicts_waits_in_a_draw_but_fails_the_checker():
    jobset = street(job("a"), job("b"))
    script = {1: [plan(), plan(name="b")]}
    assert set(execute(jobset, Scripted(script)).outcomes.values()) == {"on_time"}
    with pytest.raises(InfeasibleError, match="capacity"):
        solve(jobset, Scripted(script))


def test_a_released_algorithm_may_use_the_name_react_for_itself():
    class Switched(Lbs):
        react: bool = True

    class Helped(Lbs):
        def react(self, now, jobs):
            return super().release(now, jobs)

        def release(self, now, jobs):
            return [each for one in jobs for each in self.react(now, [one])]

    class Mistaken(Lbs):
        def react(self, happened):
            return ()

    jobset = street(job("a"))
    for kind in (Switched, Helped):
        assert not reacts(kind)
        assert solve(jobset, kind()).schedule == solve(jobset, "lbs").schedule != ()
    assert reacts(Mistaken)


def test_an_unknown_start_rule_is_refused():
    class Hasty(Watched):
        start_rule = "asap"

    with pytest.raises(InputError, match="start_rule should be"):
        solve(street(job("a")), Hasty(Lbs()))


def test_yielding_a_placement_is_answered_with_the_cure():
    class Unbooked(OnlineAlgorithm):
        def release(self, now, jobs):
            return [self.timetable.cheapest(each) for each in jobs]

    with pytest.raises(TypeError, match=r"yield self\.timetable\.book\(placement\)"):
        solve(street(job("a")), Unbooked())
