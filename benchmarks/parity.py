"""With exact times, `adaptive` should serve as many as `priced`, however long the traffic is.

Run it with `python -m benchmarks.parity`. It prints the per cent of jobs that `priced` serves, and
then by how many points `adaptive` leads.
"""

from collections.abc import Iterator
from pathlib import Path

from emjs_core import Jobset, learn_prices, solve
from sweep import generate

PLAN = Path(__file__).parents[1] / "examples" / "plan"
PROFILES = {
    "`examples/plan`, 5 servers": (
        200,
        [
            f"scenario.{key}={PLAN / name}.csv"
            for key, name in (("sites", "sites"), ("trace", "users"), ("profile", "profile"))
        ]
        + ["scenario.fleet.small=4", "scenario.fleet.large=1"],
    ),
    "Built-in, 4 servers": (160, ["scenario.servers=4"]),
    "Measured, 2 servers": (120, ["scenario=measured", "scenario.servers=2"]),
}
"""Each has about the rate at which its servers begin to turn jobs away, and its overrides."""
LOADS = (0.5, 1, 2)
JOBSETS = {2: 5, 20: 1, 120: 1}
"""By duration in seconds, this many jobsets are pooled."""
SEED = 7000


def _traffic(overrides: list[str], duration_s: int, seed: int) -> Jobset:
    return generate(
        "workload=poisson", *overrides, f"workload.duration_s={duration_s}", f"seed={seed}"
    )


def _cells(overrides: list[str]) -> Iterator[str]:
    training = [_traffic(overrides, 1, seed) for seed in range(4)]
    learned = learn_prices(training, sustained=True, objective="jobs")
    for duration_s, count in JOBSETS.items():
        jobsets = [_traffic(overrides, duration_s, SEED + number) for number in range(count)]
        jobs = sum(len(jobset.jobs) for jobset in jobsets)
        for prices in (None, learned):
            priced, adaptive = (
                sum(
                    len(solve(each, name, objective="jobs", prices=prices).schedule)
                    for each in jobsets
                )
                for name in ("priced", "adaptive")
            )
            yield f"{100 * priced / jobs:.1f} {100 * (adaptive - priced) / jobs:+.1f}"


if __name__ == "__main__":
    columns = [f"{s} s, {prices}" for s in JOBSETS for prices in ("estimated", "learned")]
    print(f"| Profile | Jobs a second | {' | '.join(columns)} |")
    print("| --- " * (2 + len(columns)) + "|")
    for profile, (capacity, own) in PROFILES.items():
        for load in LOADS:
            cells = _cells([*own, f"workload.rate_per_s={load * capacity}"])
            print(f"| {profile} | {load * capacity:g} | {' | '.join(cells)} |", flush=True)
