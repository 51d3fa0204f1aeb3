import pytest

from emjs_core import (
    Assignment,
    InfeasibleError,
    OnlineAlgorithm,
    Processing,
    Transfer,
    Withdrawal,
    solve,
)
from tests.support.jobsets import job, street


def plan(upload=1, process=4, download=11, server="gpu", ap="near", name="a"):
    transfers = Transfer("near", 1, upload), Transfer(ap, 1, download)
    return Assignment(name, transfers[0], Processing(server, 4, process), transfers[1])


class Scripted(OnlineAlgorithm):
    replans = True

    def __init__(self, script):
        self.script = script

    def release(self, now, jobs):
        return self.script.get(now, [])


class Final(Scripted):
    replans = False


JOBS = street(job("a"), job("b", release=2), job("c", release=5))


@pytest.mark.parametrize(
    ("algorithm", "reason"),
    [
        (Scripted({1: [plan()], 2: [plan(upload=2)]}), "changes its upload, which has begun"),
        (Scripted({1: [plan()], 5: [plan(process=6)]}), "changes its process, which has begun"),
        (Scripted({1: [plan()], 2: [Withdrawal("a")]}), "its upload has begun"),
        (Scripted({1: [plan()], 2: [plan(server="cpu")]}), "changes its server"),
        (Scripted({1: [plan()], 5: [plan(ap="far")]}), "changes its downlink"),
        (Scripted({2: [plan()]}), "in the past"),
        (Scripted({1: [plan(upload=2, name="b")]}), "unreleased"),
        (Final({1: [plan(upload=2)], 2: [plan(upload=2, process=5)]}), "final"),
    ],
)
def test_the_replay_rejects(algorithm, reason):
    with pytest.raises(InfeasibleError, match=reason):
        solve(JOBS, algorithm)


def test_what_has_not_begun_may_move_or_be_dropped():
    assert solve(JOBS, Scripted({1: [plan()], 2: [plan(process=6)]})).schedule == (plan(process=6),)
    assert solve(JOBS, Scripted({1: [plan(upload=2)], 2: [Withdrawal("a")]})).schedule == ()


# `a` takes 10 of its 12 slots locally, so its device can wait until slot 3.
@pytest.mark.parametrize(
    ("first", "then", "reason"),
    [
        ([plan(upload=5, process=7)], [Withdrawal("a")], "too late to meet its deadline locally"),
        ([], [plan(upload=5, process=7)], "its local run has had to begin"),
    ],
)
def test_a_job_changes_sides_only_while_its_device_can_wait(first, then, reason):
    jobs = street(job("a"), job("b", release=3), job("c", release=4))
    assert len(solve(jobs, Scripted({1: first, 3: then})).schedule) == (not first)
    with pytest.raises(InfeasibleError, match=reason):
        solve(jobs, Scripted({1: first, 4: then}))
