from types import SimpleNamespace

import pytest

from emjs_core.drawing.time_span import span_of
from tests.support.command import emjs_here


def jobset(jobs, slots):
    releases = [SimpleNamespace(release=1 + i * slots // jobs) for i in range(jobs)]
    return SimpleNamespace(jobs=releases, horizon=slots, slot_ms=2.0)


@pytest.mark.parametrize(
    ("jobs", "slots", "from_ms", "to_ms", "span"),
    [
        (100, 300, None, None, (1, 300)),
        (100, 300, 10, 20, (6, 10)),
        (100, 300, 11, 11.5, (6, 6)),
        (100, 300, 100, float("inf"), (51, 300)),
        (100, 5000, None, None, (1, 5000)),
        (5000, 5000, 2000, None, (1001, 1300)),
        (1000, 10_000, None, None, (1, 1991)),
        (5000, 5000, None, 10_000, (1, 5000)),
    ],
)
def test_times_become_slots_and_a_long_jobset_is_cut(jobs, slots, from_ms, to_ms, span):
    assert span_of(jobset(jobs, slots), from_ms, to_ms) == span


@pytest.mark.parametrize(
    "options",
    ["--from-ms -1", "--from-ms 1e6", "--from-ms nan", "--to-ms nan", "--to-ms 9 --from-ms 9"],
)
def test_a_bad_range_is_refused(finished, tmp_path, capsys, options):
    command = ["show", finished / "out", "-o", tmp_path / "a.png", *options.split()]
    status, _, error = emjs_here(*command, capsys=capsys)
    assert status == 2
    assert options.split()[0] in error
    assert not (tmp_path / "a.png").exists()
