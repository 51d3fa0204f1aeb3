from itertools import cycle, islice

import pytest

from sweep.run.backends.batching import LONGEST_S, MOST_TRIALS, Batching


def settled(workers, times_s):
    batching, times_s, sizes = Batching(), cycle(times_s), []
    batching.fit(workers)
    for _ in range(40):
        batching.observe(batching.size, sum(islice(times_s, batching.size)))
        sizes.append(batching.size)
    return sizes[20:]


@pytest.mark.parametrize(("trial_s", "size"), [(0, MOST_TRIALS), (0.01, 90), (0.5, 2), (60, 1)])
def test_a_laptops_tasks_last_about_a_second(trial_s, size):
    assert set(settled(4, [trial_s])) == {size}


def test_a_thousand_workers_get_fewer_and_longer_tasks():
    assert set(settled(1000, [0.5])) == {6}


def test_one_slow_trial_does_not_shrink_the_next_tasks_to_one():
    assert min(settled(1000, [0.2] * 9 + [3.2])) >= 4


def test_no_cluster_holds_finished_trials_for_long():
    batching = Batching()
    batching.fit(100_000)
    assert batching.seconds == LONGEST_S < 7
