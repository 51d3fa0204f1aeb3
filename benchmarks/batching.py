"""A profile with batches is set beside a plain simulation of a dynamic batcher.

Both meet the same Poisson arrivals. The figure is the highest rate at which 99 % are served.
Transfers are made negligible, so that only the cards limit the service.
"""

import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.table import Row
from emjs_core import Jobset, solve
from sweep import generate

SERVED = 0.99
DURATION_S = 10
SLOT_MS = 0.25
TRANSFERS_MS = 4 * SLOT_MS
"""The upload, the download and the forwarding of each take one slot."""


class Model(NamedTuple):
    """A model whose batch takes a fixed time, and some more for each request. All is assumed."""

    name: str
    fixed_ms: float
    each_ms: float
    deadline_ms: float

    def batch_ms(self, size: int) -> float:
        """Return the time of a batch."""
        return self.fixed_ms + self.each_ms * size


LIGHT = Model("light", 3, 1, 50)
MEDIUM = Model("medium", 8, 2, 100)
HEAVY = Model("heavy", 20, 4, 200)
TIGHT = Model("tight", 8, 2, 40)


class Case(NamedTuple):
    """Some models, equally common, that share some cards."""

    models: tuple[Model, ...]
    cards: int
    largest_batch: int


CASES = [
    Case((LIGHT,), 1, 16),
    Case((MEDIUM,), 1, 16),
    Case((HEAVY,), 2, 8),
    Case((TIGHT,), 1, 16),
    Case((LIGHT, MEDIUM), 1, 16),
    Case((LIGHT, MEDIUM, HEAVY), 1, 16),
    Case((LIGHT, MEDIUM, HEAVY), 3, 16),
]


def served_by_batcher(case: Case, arrivals: Sequence[tuple[float, str]]) -> int:
    """Return how many requests a dynamic batcher serves in time.

    A card that is free takes the model whose oldest request is due first. It runs as many of that
    model's requests as wait, and as let the oldest finish in time. Hopeless ones are dropped.
    """
    models = {model.name: model for model in case.models}
    due: dict[Model, deque[float]] = {model: deque() for model in case.models}
    coming = deque(arrivals)
    free_ms = [0.0] * case.cards
    now = 0.0
    served = 0
    while coming or any(due.values()):
        now = max(now, min(free_ms))
        if not any(due.values()):
            now = max(now, coming[0][0])
        while coming and coming[0][0] <= now:
            at_ms, name = coming.popleft()
            due[models[name]].append(at_ms + models[name].deadline_ms - TRANSFERS_MS)
        for model, queue in due.items():
            while queue and now + model.batch_ms(1) > queue[0]:
                queue.popleft()
        waiting = [model for model, queue in due.items() if queue]
        if waiting:
            model = min(waiting, key=lambda each: due[each][0])
            in_time = int((due[model][0] - now - model.fixed_ms) / model.each_ms)
            size = max(1, min(case.largest_batch, len(due[model]), in_time))
            for _ in range(size):
                due[model].popleft()
            served += size
            free_ms[free_ms.index(min(free_ms))] = now + model.batch_ms(size)
    return served


def profile_text(case: Case) -> str:
    """Return a profile with the batches that are powers of two."""
    lines = ["app,hardware,batch,processing_ms,deadline_ms,input_mb,output_mb,local_ms,local_w"]
    for model in case.models:
        for size in (2**power for power in range(case.largest_batch.bit_length())):
            facts = f"{model.deadline_ms},0.0001,0.0001,{model.deadline_ms},1"
            lines.append(f"{model.name},card,{size},{model.batch_ms(size)},{facts}")
    return "\n".join(lines) + "\n"


def highest_rate(served_share: Callable[[float], float], most: float) -> float:
    """Return the highest rate up to `most` at which enough is served, by bisection."""
    low, high = 0.0, most
    for _ in range(8):
        middle = (low + high) / 2
        low, high = (middle, high) if served_share(middle) >= SERVED else (low, middle)
    return low


def rates(case: Case, algorithm: str) -> tuple[float, float]:
    """Return the rates that an algorithm on the profile, and the batcher, serve to 99 %."""
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder, "profile.csv")
        profile.write_text(profile_text(case))

        @cache
        def jobset(rate: float) -> Jobset:
            network = f"scenario.profile={profile}", f"scenario.servers={case.cards}"
            traffic = f"workload.rate_per_s={rate}", f"workload.duration_s={DURATION_S}"
            return generate(*network, "workload=poisson", *traffic, f"workload.slot_ms={SLOT_MS}")

        def ours(rate: float) -> float:
            return len(solve(jobset(rate), algorithm).schedule) / len(jobset(rate).jobs)

        def batcher(rate: float) -> float:
            arrivals = [((job.release - 1) * SLOT_MS, str(job.app)) for job in jobset(rate).jobs]
            return served_by_batcher(case, arrivals) / len(arrivals)

        size = case.largest_batch
        mean_ms = sum(model.batch_ms(size) for model in case.models) / len(case.models)
        most = 1.25 * 1000 * case.cards * size / mean_ms
        return highest_rate(ours, most), highest_rate(batcher, most)


def batches() -> Iterator[Row]:
    """Compare `lbs` on the batched profile with the batcher."""
    for case in CASES:
        ours, theirs = rates(case, "lbs")
        names = ", ".join(model.name for model in case.models)
        work = f"{names}; cards: {case.cards}; batches up to {case.largest_batch}"
        yield Row(work, f"{ours:.0f} a second", f"{theirs:.0f} a second", f"{ours / theirs:.2f}")
