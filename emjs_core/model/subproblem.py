"""Some jobs of a long jobset form a subproblem of their own, whose time starts near slot 1."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from emjs_core.model.arrays import Floats, Problem, Records
from emjs_core.model.columns import concatenated_ranges, take_own
from emjs_core.model.load import SPARE_COLUMNS

FEW_JOBS = 400
FEW_LIFETIMES = 4
_SLOT_FIELDS = [
    f"{step}_{edge}" for step in ("upload", "process", "download") for edge in ("start", "end")
]


def longest_lifetime(problem: Problem) -> int:
    """Return the most slots that a job has."""
    return int((problem.jobs["deadline"] - problem.jobs["release"]).max(initial=0)) + 1


def is_long(problem: Problem) -> bool:
    """Return whether there are many jobs, and most of them never meet."""
    jobs = problem.jobs
    if len(jobs) <= FEW_JOBS:
        return False
    return np.ptp(jobs["release"]) > FEW_LIFETIMES * longest_lifetime(problem)


def block_slots(problem: Problem) -> int:
    """Return the length of the blocks of time within which `by_time_and_place` orders by place."""
    return longest_lifetime(problem) // 2 + 1


def with_jobs(problem: Problem, members: np.ndarray) -> Problem:
    """Return some jobs in a given order, with copies of their channels and hosts in that order."""
    jobs = problem.jobs[members]
    uploads = take_own(jobs, "upload", problem.uploads)
    downloads = take_own(jobs, "download", problem.downloads)
    hosts = take_own(jobs, "host", problem.hosts)
    options = take_own(hosts, "option", problem.options)
    return Problem(problem.mec, jobs, uploads, downloads, hosts, options)


def by_time_and_place(problem: Problem) -> np.ndarray:
    """Return an order in which each job uses much the same machines and slots as the one before.

    Those then stay in the processor's cache. Machines are near each other if some job joins them.
    """
    jobs = problem.jobs
    machines = max(len(problem.mec.capacity), 1)  # Jobs with no coverage count as at the first.
    uplinks = np.zeros(len(jobs), np.int32)
    covered = jobs["first_upload"] < jobs["end_upload"]
    uplinks[covered] = problem.uploads["machine"][jobs["first_upload"][covered]]
    counts = jobs["end_host"] - jobs["first_host"]
    servers = problem.hosts["machine"][concatenated_ranges(jobs["first_host"], counts)]
    joined = np.repeat(covered, counts), (np.repeat(uplinks, counts), servers)
    graph = csr_array(joined, shape=(machines, machines))
    place = np.argsort(reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True))
    return np.lexsort((jobs["release"], place[uplinks], jobs["release"] // block_slots(problem)))


class Timeline:
    """A timeline lists a problem's jobs in order of release."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lifetime = longest_lifetime(problem)
        self.order = np.argsort(problem.jobs["release"], kind="stable")
        self.releases = problem.jobs["release"][self.order].astype(np.int64)

    def alive(self, first: int, last: int) -> np.ndarray:
        """Return the jobs whose lifetime meets slots `first` to `last`."""
        low, high = np.searchsorted(self.releases, [first - self.lifetime, last + 1])
        jobs = self.order[low:high]
        return jobs[self.problem.jobs["deadline"][jobs] >= first]

    def groups(self, size: int, first_size: int) -> Iterator[np.ndarray]:
        """Yield all jobs in consecutive groups."""
        yield from np.split(self.order, range(first_size, len(self.order), size))


class Subproblem:
    """A subproblem has some jobs, numbered from 0 in the order given.

    Attributes
    ----------
    problem
        Those jobs alone, `offset` slots earlier.
    slots
        The columns that they use of the whole jobset's tables.
    """

    def __init__(self, whole: Problem, members: np.ndarray) -> None:
        jobs = whole.jobs[members]
        self.members = members
        self.offset = int(jobs["release"].min()) - 1
        self.slots = slice(self.offset, int(jobs["deadline"].max()) + SPARE_COLUMNS)
        uploads = self._channels(jobs, whole.uploads, "upload")
        downloads = self._channels(jobs, whole.downloads, "download")
        jobs["release"] -= self.offset
        jobs["deadline"] -= self.offset
        self.problem = whole._replace(jobs=jobs, uploads=uploads, downloads=downloads)

    def table(self, whole: Floats) -> Floats:
        """Return a copy of its part of a table by machine and slot."""
        return whole[:, self.slots].copy()

    def inward(self, by_job: Records) -> Records:
        """Return its members' rows of the whole jobset's instances by job."""
        return _moved(by_job[self.members], np.arange(len(self.members)), -self.offset)

    def outward(self, by_member: Records) -> Records:
        """Return instances by member as the whole jobset has them."""
        return _moved(by_member.copy(), self.members, self.offset)

    def among(self, instances: Records, owners: np.ndarray) -> Records:
        """Return instances of the whole jobset as those of the members numbered `owners`."""
        return _moved(instances.copy(), owners, -self.offset)

    def _channels(self, jobs: Records, channels: Records, name: str) -> Records:
        own = take_own(jobs, name, channels)
        own["earliest"] -= self.offset
        own["latest"] -= self.offset
        return own


def _moved(instances: Records, jobs: np.ndarray, slots: int) -> Records:
    """Renumber and shift in place. An instance with no saving lies at slot 0."""
    instances["job"].T[:] = jobs  # A job has one instance, or a whole row of them.
    used = instances["saving_mj"] > 0
    for name in _SLOT_FIELDS:
        instances[name] = (instances[name] + slots) * used
    return instances
