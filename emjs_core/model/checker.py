"""The checker judges every schedule. It shares no placement code with the algorithms."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from emjs_core.model.backhaul import forwarding_in
from emjs_core.model.job import weight_of
from emjs_core.model.job_table import in_mode, rows_of, times_on
from emjs_core.model.jobset import Job, Jobset
from emjs_core.model.network import Network
from emjs_core.model.objective import Objective, checked_objective
from emjs_core.model.schedule import Assignment, Processing, Transfer
from emjs_core.support.collector import collection_paused
from emjs_core.support.errors import InputError

_new = tuple.__new__  # Skips a named tuple's Python constructor.


class Violation(NamedTuple):
    """A violation is one broken rule: its short name, the job that breaks it, and the details."""

    rule: str
    job: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: job {self.job!r} {self.message}"


class Operation(NamedTuple):
    """An operation is a job's use of `units` of one machine in slots `start` to `end`."""

    job: str
    kind: str
    """The machine is an `uplink`, a `server` or a `downlink`."""
    machine: str
    units: int
    start: int
    end: int


@dataclass(frozen=True)
class Verdict:
    """A verdict is what `check` found. The energy counts only if the schedule is `feasible`."""

    saved_energy_mj: float
    violations: tuple[Violation, ...]
    operations: tuple[Operation, ...]
    savings_mj: tuple[float, ...] = field(default=(), repr=False, compare=False)
    """If the schedule is feasible, this is what each assignment saves."""
    served_weight: float | None = field(default=None, repr=False)
    """Under the objective `jobs`, this is the sum of the offloaded jobs' weights."""

    @property
    def feasible(self) -> bool:
        """Tell whether no rule is broken."""
        return not self.violations

    def __str__(self) -> str:
        if self.feasible:
            return f"feasible: {gains_text(self.saved_energy_mj, self.served_weight)}"
        return "\n".join(["infeasible:", *(f"  {violation}" for violation in self.violations)])


def gains_text(saved_energy_mj: float, served_weight: float | None) -> str:
    """Say what a schedule saves and, if that is its objective, what it serves."""
    saves = f"saves {saved_energy_mj:.6f} mJ"
    return saves if served_weight is None else f"serves a weight of {served_weight:.12g}, {saves}"


def check(
    jobset: Jobset, schedule: Iterable[Assignment], *, objective: Objective = "energy"
) -> Verdict:
    """Test a schedule against every rule of the model and recompute its saved energy.

    Under the objective `"jobs"`, an offload may cost its device energy.
    """
    return Checker(jobset).verdict(jobset.jobs, schedule, objective)


class Checker:
    """A checker reads a network once, and then judges any number of schedules on it."""

    def __init__(self, network: Network) -> None:
        self.slot_ms = network.slot_ms
        self.aps = {ap.id: (i, ap) for i, ap in enumerate(network.access_points)}
        self.servers = {server.id: (i, server) for i, server in enumerate(network.servers)}
        self.forwarding = forwarding_in(network)

    def verdict(
        self, jobs: Sequence[Job], schedule: Iterable[Assignment], objective: Objective = "energy"
    ) -> Verdict:
        """Do what `check` does, for these jobs."""
        rules = _AssignmentRules(self, jobs, must_save=checked_objective(objective) == "energy")
        with collection_paused():
            for assignment in schedule:
                rules.add(assignment)
            violations = (*rules.violations, *self._overloads(rules.operations))
        savings = tuple(rules.savings)
        weights = (weight_of(job) for job in rules.seen.values())
        weight = None if rules.must_save else math.fsum(weights)
        return Verdict(math.fsum(savings), violations, tuple(rules.operations), savings, weight)

    def _overloads(self, operations: list[Operation]) -> Iterator[Violation]:
        """Yield each operation that starts on a machine with too little room (Eqs. 8a and 8b)."""
        by_machine = defaultdict(list)
        for operation in sorted(operations, key=attrgetter("start")):
            by_machine[operation.kind, operation.machine].append(operation)
        for (kind, machine), queue in by_machine.items():
            capacity = self.servers[machine][1].units if kind == "server" else 1
            running: list[tuple[int, int, int]] = []  # This is a heap of ends, places and units.
            load = 0
            for place, (job, _, _, units, start, end) in enumerate(queue):
                while running and running[0][0] < start:
                    load -= heapq.heappop(running)[2]
                load += units
                if load > capacity:
                    first = sorted(other for _, other, _ in running)[:8]
                    others = ", ".join(repr(queue[other].job) for other in first)
                    where = f"{machine!r} to {load} of {capacity} in slot {start}"
                    yield Violation(f"{kind}-capacity", job, f"loads {where}, beside {others}")
                heapq.heappush(running, (end, place, units))


class _AssignmentRules:
    """Each assignment must meet these rules by itself (Eqs. 1 to 7)."""

    def __init__(self, checker: Checker, jobs: Sequence[Job], must_save: bool) -> None:
        self.must_save = must_save
        self.slot_ms = checker.slot_ms
        self.jobs = {job.id: job for job in rows_of(jobs)}
        self.aps = checker.aps
        self.servers = checker.servers
        self.ms_per_mb, self.latency_ms = checker.forwarding
        self.seen: dict[str, Job] = {}
        """This has each assigned job, as it is in its mode."""
        self.savings: list[float] = []
        self.violations: list[Violation] = []
        self.operations: list[Operation] = []

    def add(self, assignment: Assignment) -> None:
        job = self.jobs.get(assignment.job)
        if job is None:
            self.violations.append(Violation("unknown-job", assignment.job, "is not in the jobset"))
            return
        if job.id in self.seen:
            self.broken("duplicate-job", job, "is assigned more than once")
        if assignment.mode is not None:
            try:
                job = in_mode(job, assignment.mode)
            except InputError as error:
                self.broken("unknown-mode", job, f"is assigned in an {error}")
                return
        self.seen[job.id] = job

        upload, upload_ms = self.transfer(job, "uplink", assignment.upload, job.input_mb)
        process = self.processing(job, assignment.process)
        download, download_ms = self.transfer(job, "downlink", assignment.download, job.output_mb)
        self.operations += filter(None, (upload, process, download))

        if upload and upload.start < job.release:
            self.broken("release", job, f"uploads at {upload.start}, before slot {job.release}")
        if download and download.end > job.deadline:
            self.broken("deadline", job, f"ends at {download.end}, after slot {job.deadline}")
        if upload and process:
            self.precedence(job, upload, process, job.input_mb)
        if process and download:
            self.precedence(job, process, download, job.output_mb)
        if upload and download:
            local_mj = job.local_ms * job.local_w
            saving = local_mj - upload_ms * job.upload_w - download_ms * job.download_w
            self.savings.append(saving)
            if saving <= 0 and self.must_save:
                self.broken("no-saving", job, f"saves {saving:.6g} mJ, which is not positive")

    def broken(self, rule: str, job: Job, message: str) -> None:
        self.violations.append(Violation(rule, job.id, message))

    def slots(self, ms: float) -> int:
        return max(1, math.ceil(ms / self.slot_ms - 1e-9))

    def transfer(
        self, job: Job, kind: str, transfer: Transfer, size_mb: float
    ) -> tuple[Operation | None, float]:
        name, ring, start = transfer
        if name not in self.aps:
            self.broken("unknown-access-point", job, f"uses {name!r}, which is not in the jobset")
            return None, 0.0
        ap = self.aps[name][1]
        rates = ap.uplink_mb_s if kind == "uplink" else ap.downlink_mb_s
        if not 1 <= ring <= len(rates):
            self.broken("unknown-ring", job, f"uses ring {ring}, which {name!r} does not have")
            return None, 0.0
        ms = 1000 * size_mb / rates[ring - 1]
        end = start + self.slots(ms) - 1
        for window in job.windows:
            if (
                window.ap == name
                and window.ring == ring
                and window.start <= start <= end <= window.end
            ):
                break
        else:
            where = f"the {kind} of {name!r}, ring {ring}, in slots {start} to {end}"
            self.broken("coverage", job, f"uses {where}, which no single window covers")
        return _new(Operation, (job.id, kind, name, 1, start, end)), ms

    def processing(self, job: Job, process: Processing) -> Operation | None:
        name, units, start = process
        times = times_on(job, name)
        if name not in self.servers:
            self.broken("unknown-server", job, f"uses {name!r}, which is not in the jobset")
        elif not times:
            self.broken("incapable-server", job, f"cannot run on {name!r}")
        elif units not in times:
            self.broken("allocation", job, f"has no option of {units} units on {name!r}")
        else:
            end = start + self.slots(times[units]) - 1
            return _new(Operation, (job.id, "server", name, units, start, end))
        return None

    def precedence(self, job: Job, before: Operation, after: Operation, size_mb: float) -> None:
        radio, run = (before, after) if after.kind == "server" else (after, before)
        server_index, server = self.servers[run.machine]
        path = self.aps[radio.machine][0], server_index
        ms_per_mb = self.ms_per_mb.item(path)
        if ms_per_mb == math.inf:
            self.broken("no-path", job, f"has no backhaul from {radio.machine!r} to {server.id!r}")
            return
        forward = math.ceil(
            (size_mb * ms_per_mb + self.latency_ms.item(path)) / self.slot_ms - 1e-9
        )
        arrival = before.end + 1 + forward
        if after.start < arrival:
            where = f"on {after.kind} {after.machine!r} at {after.start}"
            self.broken("precedence", job, f"starts {where}, but its data arrives at {arrival}")
