"""A buffer in a plan is a wait between processing and download, which reserves no capacity."""

import numpy as np

from emjs_core.execution.noise import Noise
from emjs_core.model.arrays import Floats, Problem, Records

OWN_SHARE, AHEAD_SHARE = 0.65, 0.8
"""A job meets these shares of the spread of its own processing and of a typical one ahead."""


def with_buffers(problem: Problem, noise: Noise, deviations: float, early: bool) -> Problem:
    """Return the problem in which plans leave so many standard deviations of delay."""
    options = problem.options.copy()
    downloads = problem.downloads.copy()
    jobs = problem.jobs
    owners = _owners(jobs, "host")[_owners(problem.hosts, "option")]
    used = options[: len(owners)]
    upload_slots = np.zeros(len(jobs))
    uploading = _owners(jobs, "upload")
    np.add.at(upload_slots, uploading, problem.uploads["slots"][: len(uploading)])
    upload_slots /= np.maximum(jobs["end_upload"] - jobs["first_upload"], 1)
    fastest = np.full(len(jobs), np.inf)
    np.minimum.at(fastest, owners, used["slots"])
    typical = np.median(fastest[np.isfinite(fastest)]) if len(used) else 0.0
    spread = noise.processing_cv * (OWN_SHARE * used["slots"] + AHEAD_SHARE * typical)
    spread += noise.transfer_cv * upload_slots[owners]
    used["wait"] = _whole(deviations * spread)
    if not early:  # The download itself then starts no sooner than planned.
        spare = _whole(deviations * noise.transfer_cv * downloads["slots"])
        downloads["latest"] = np.maximum(downloads["latest"] - spare, downloads["earliest"])
    return problem._replace(options=options, downloads=downloads)


def _owners(records: Records, name: str) -> np.ndarray:
    return np.repeat(np.arange(len(records)), records[f"end_{name}"] - records[f"first_{name}"])


def _whole(slots: Floats) -> np.ndarray:
    return np.clip(np.rint(slots), 0, 2**24).astype(np.int32)
