"""The checker judges every schedule. It shares no placement code with the algorithms."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from emjs_core.model.backhaul import forwarding_in
from emjs_core.model.jobset import Job, Jobset
from emjs_core.model.objective import Objective, checked_objective, weight_of
from emjs_core.model.schedule import Assignment, Processing, Transfer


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
    rules = _AssignmentRules(jobset, must_save=checked_objective(objective) == "energy")
    for assignment in schedule:
        rules.add(assignment)
    violations = (*rules.violations, *_overloads(jobset, rules.operations))
    savings = tuple(rules.savings)
    weight = None if rules.must_save else math.fsum(weight_of(rules.jobs[j]) for j in rules.seen)
    return Verdict(math.fsum(savings), violations, tuple(rules.operations), savings, weight)


class _AssignmentRules:
    """Each assignment must meet these rules by itself (Eqs. 1 to 7)."""

    def __init__(self, jobset: Jobset, must_save: bool) -> None:
        self.must_save = must_save
        self.slot_ms = jobset.slot_ms
        self.jobs = {job.id: job for job in jobset.jobs}
        self.aps = {ap.id: (i, ap) for i, ap in enumerate(jobset.access_points)}
        self.servers = {server.id: (i, server) for i, server in enumerate(jobset.servers)}
        self.ms_per_mb, self.latency_ms = forwarding_in(jobset)
        self.seen: set[str] = set()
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
        self.seen.add(job.id)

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
        return Operation(job.id, kind, name, 1, start, end), ms

    def processing(self, job: Job, process: Processing) -> Operation | None:
        name, units, start = process
        if name not in self.servers:
            self.broken("unknown-server", job, f"uses {name!r}, which is not in the jobset")
        elif not job.processing_ms.get(name):
            self.broken("incapable-server", job, f"cannot run on {name!r}")
        elif units not in job.processing_ms[name]:
            self.broken("allocation", job, f"has no option of {units} units on {name!r}")
        else:
            end = start + self.slots(job.processing_ms[name][units]) - 1
            return Operation(job.id, "server", name, units, start, end)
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


def _overloads(jobset: Jobset, operations: list[Operation]) -> Iterator[Violation]:
    """Yield each operation that starts on a machine with too little room (Eqs. 8a and 8b)."""
    server_units = {server.id: server.units for server in jobset.servers}
    by_machine = defaultdict(list)
    for operation in sorted(operations, key=lambda operation: operation.start):
        by_machine[operation.kind, operation.machine].append(operation)
    for (kind, machine), queue in by_machine.items():
        capacity = server_units[machine] if kind == "server" else 1
        running: list[Operation] = []
        for operation in queue:
            running = [other for other in running if other.end >= operation.start]
            load = operation.units + sum(other.units for other in running)
            if load > capacity:
                others = ", ".join(repr(other.job) for other in running[:8])
                yield Violation(
                    f"{kind}-capacity",
                    operation.job,
                    f"loads {machine!r} to {load} of {capacity} in slot {operation.start}, "
                    f"beside {others}",
                )
            running.append(operation)
