import numpy as np
import pytest

from emjs_core import OfflineAlgorithm, OnlineAlgorithm, execute, solve
from tests.support.jobsets import job, street

JOBSET = street(job("a"))


def luck(seed):
    """Return what the draws of a seed do to a plan's energy."""
    noisy = execute(JOBSET, solve(JOBSET, "lbs"), draws=4, seed=seed, transfer_cv=0.1)
    return noisy.realized_energy_mj.tolist()


def seen_by(kind, seed):
    """Return the seed and the generator that a user's algorithm is given."""
    seen = []

    class Offline(OfflineAlgorithm):
        def solve(self, context):
            seen.extend([context.seed, context.rng])
            return []

    class Online(OnlineAlgorithm):
        def start(self, network, seed=0, prices=None):
            super().start(network, seed, prices)
            seen.extend([seed, self.rng])

        def release(self, now, jobs):
            return []

    solve(JOBSET, {"offline": Offline, "online": Online}[kind], seed=seed)
    return seen


@pytest.mark.parametrize("kind", ["offline", "online"])
@pytest.mark.parametrize("seed", [0, 2**51 + 7])
def test_no_seed_that_an_algorithm_is_given_makes_the_draws_that_score_it(kind, seed):
    given, rng = seen_by(kind, seed)
    for each in (given, *rng.bit_generator.seed_seq.entropy):
        assert luck(each) != luck(seed)
    assert given == seen_by(kind, seed)[0] != seen_by(kind, seed + 1)[0]
    assert rng.random() == np.random.default_rng([seed, 2]).random()
