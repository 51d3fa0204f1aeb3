"""Periodic tasks whose utilizations are drawn by Bini and Buttazzo's UUniFast."""

from collections.abc import Iterator

import numpy as np

from emjs_core import Job, WorkloadContext, WorkloadGenerator


class UUniFast(WorkloadGenerator):
    """Each task has a device, and releases a job that is due when its period ends."""

    utilization: float = 0.6
    """The share of all the servers' time that the tasks ask for."""
    tasks: int = 60
    periods_ms: tuple[int, ...] = (100, 150, 200)

    def generate(self, context: WorkloadContext) -> Iterator[Job]:
        """Yield each task's jobs. A job takes its task's share of a period on a whole server."""
        total = self.utilization * len(context.network.servers)
        for task, share in enumerate(uunifast(total, self.tasks, context.rng)):
            period_ms = context.rng.choice(self.periods_ms)
            phase_ms = context.rng.uniform(0, period_ms)
            for release_ms in np.arange(phase_ms, context.duration_ms, period_ms):
                yield context.job(
                    release_ms=release_ms,
                    deadline_ms=period_ms,
                    device=context.devices[task],
                    app="resnet101",
                    processing_ms=share * period_ms,
                    tags={"task": task},
                )


def uunifast(total: float, count: int, rng: np.random.Generator) -> list[float]:
    """Return `count` shares, drawn uniformly from all that add up to `total`."""
    shares = []
    for others in range(count - 1, 0, -1):
        left = total * rng.random() ** (1 / others)
        shares.append(total - left)
        total = left
    return [*shares, total]
