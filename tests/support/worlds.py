"""What may really happen to a small jobset."""

import math

from emjs_core.model.fault import Fault


def scaled(job, upload, processing, download):
    times = {s: {u: ms * processing for u, ms in t.items()} for s, t in job.processing_ms.items()}
    sizes = {"input_mb": job.input_mb * upload, "output_mb": job.output_mb * download}
    return job.model_copy(update=sizes | {"processing_ms": times})


def perturbed(job, rng):
    def moved(window):
        start = window.start + rng.choice([-1, 0, 0, 0, 2])
        end = max(start, window.end + rng.choice([-4, 0, 0, 0, 2]))
        ring = rng.choice([window.ring] * 3 + [1, 2])
        return window.model_copy(update={"start": start, "end": end, "ring": ring})

    windows = tuple(
        moved(window) for window in job.windows for _ in range(rng.choice([0, 1, 1, 1, 2]))
    )
    job = scaled(job, *(rng.uniform(0.4, 1.7) for _ in range(3)))
    return job.model_copy(
        update={"windows": windows, "local_ms": job.local_ms * rng.uniform(0.5, 2)}
    )


def with_jobs(jobset, jobs):
    return jobset.model_copy(update={"jobs": tuple(jobs)})


def random_faults(jobset, rng):
    def fault(server):
        begins = rng.choice([0, rng.uniform(0, 12), rng.randint(0, 12)])
        lasts = rng.choice([math.inf, rng.uniform(0.1, 6), rng.randint(1, 6)])
        return Fault(server.id, begins, begins + lasts, rng.choice([math.inf, 1.5, 2.25, 0.5]))

    return [fault(server) for server in jobset.servers for _ in range(rng.choice([0, 1, 1, 3]))]
