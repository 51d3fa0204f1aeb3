"""What a workload generator is handed: the network, random numbers, and a way to make jobs."""

import bisect
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from emjs_core.model.job import Job, Mode
from emjs_core.model.jobset import Jobset, with_table
from emjs_core.model.network import Network
from emjs_core.reading.inputs.profile import Application
from emjs_core.scenario.network.city import City
from emjs_core.scenario.network.coverage import LIFETIME, Paths, covered_devices
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads import arrivals
from emjs_core.scenario.workloads.jobs import JobDraws, job_table_of
from emjs_core.scenario.workloads.sampling import Generated, lifetime_slots, usable_span_s
from emjs_core.scenario.workloads.sustained import scene_of
from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.limits import MAX_JOBS, MAX_SLOTS
from emjs_core.support.validation import validate

_FROM_THE_PROFILE = ("input_mb", "output_mb", "local_ms", "local_w", "processing_ms")


class WorkloadContext:
    """The setting of one jobset.

    Attributes
    ----------
    rng
        A NumPy generator, seeded for this trial. It should be the only source of chance.
    network
        The access points, links and servers, and the length of a slot.
    applications
        The profile's applications. Each has a `name`, a `share` and a `deadline_ms`.
    devices
        The names of the devices that can have a job at the start, in random order.
    duration_ms
        For how long jobs arrive: `workload.duration_s`, or else `workload.window_ms`.
    """

    def __init__(self, city: City, workload: Workload, seed: int, length_s: float = 0.0) -> None:
        self._city = city
        self._workload = workload
        self._seed = seed
        self._length_s = length_s
        """The scene is chosen so that the trace lasts at least this long."""
        self.applications = city.applications
        self.duration_ms = 1000 * workload.duration_s if workload.duration_s else workload.window_ms
        self._made: dict[str, tuple[Job, int | None]] = {}
        """By id, this has each job that `job` made, with its device if it was traced along one."""
        self._without_device: set[str] = set()
        self._last_slot = 0
        """A device was sought for this slot, and for none after it."""
        self._busy: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        """By device, this has the first and last slot of each of its jobs, in order."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """The trial's random numbers."""
        return arrivals.stream(self._seed, arrivals.GENERATOR)

    @cached_property
    def network(self) -> Network:
        """The network that the jobs will meet."""
        return self._city.network(self._workload.slot_ms)

    @cached_property
    def devices(self) -> list[str]:
        """The devices that are present and covered at the start."""
        order = arrivals.stream(self._seed, arrivals.ORDER).permutation(len(self._device_numbers))
        return [self._city.files.trace.names[each] for each in order[self._covered(1)[order]]]

    def job(
        self,
        *,
        release_ms: float | None = None,
        app: str | Application | None = None,
        deadline_ms: float | None = None,
        device: str | None = None,
        **fields: Any,
    ) -> Job:
        """Return a job on a free device, with its windows. What is not given is drawn.

        If no device is free and covered, the job has neither a device nor windows. Yield it all
        the same: it is counted as a request that found no device.

        Parameters
        ----------
        release_ms
            Its arrival, from 0. By default it is uniform over `duration_ms`.
        app
            An application of the profile. By default one is drawn by share.
        deadline_ms
            How long after its release it must be done.
        device
            A device of the trace, such as that of an earlier job.
        fields
            Any field of `Job`, such as `input_mb`, `tags` or `modes`. `processing_ms` maps a
            server's id or its hardware to milliseconds by units, or is one time for the whole of
            any server.
        """
        number = len(self._made)
        require(number < MAX_JOBS, f"it makes more jobs than the limit of {MAX_JOBS:,}.")
        fields.setdefault("id", f"j{number}")
        place = f"job {fields['id']!r}"
        if str(fields["id"]) in self._made:
            raise InputError(f"{place}: id: another job has it too.")
        # Each job has a stream of its own, so that giving one field changes no other draw.
        rng = arrivals.stream(self._seed, arrivals.JOBS, number)
        app_draw, size_draw, power_draw, release_draw = rng.random(4).tolist()
        try:
            kind = self._application(app, app_draw, deadline_ms, fields)
            if release_ms is None:
                release_ms = release_draw * self.duration_ms
            release, deadline = self._lifetime(release_ms, deadline_ms, kind, fields)
            traced = None
            if "windows" not in fields:
                traced = self._device(device, release, deadline, rng)
            size = self._size(kind, fields.get("input_mb"), size_draw)
            drawn = JobDraws([number], np.array([kind]), [size], [power_draw])
            if "processing_ms" in fields:
                fields["processing_ms"] = self._by_server(fields["processing_ms"])
            if isinstance(fields.get("modes"), list | tuple):
                fields["modes"] = list(map(self._with_times_by_server, fields["modes"]))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        paths = self._paths([(traced or 0, release, deadline if traced is not None else release)])
        own = dict(job_table_of(self._city, drawn, paths)[0]) | {"deadline": deadline}
        if traced is None:
            own |= {"windows": (), "device": device}
        job = validate(Job, own | fields, place)
        self._made[job.id] = job, traced
        if traced is None and "windows" not in fields:
            self._without_device.add(job.id)
        return job

    def _application(
        self, app: str | Application | None, draw: float, deadline_ms: Any, fields: dict[str, Any]
    ) -> int:
        """Return the place in the profile of the application from which the rest is drawn."""
        names = [each.name for each in self.applications]
        if app is None:
            below = np.cumsum([each.share for each in self.applications])
            return int((below <= draw * below[-1]).sum())
        name = app.name if isinstance(app, Application) else str(app)
        if name in names:
            return names.index(name)
        lacking = [key for key in _FROM_THE_PROFILE if key not in fields]
        if deadline_ms is None and "deadline" not in fields:
            lacking.append("deadline_ms")
        if lacking:
            own = f"For one that is not in the profile, also give {', '.join(lacking)}."
            raise InputError(f"{unknown('application', name, names, 'app')} {own}")
        fields["app"] = name
        for key in ("weight", "mode", "modes"):
            fields.setdefault(key, Job.model_fields[key].default)
        return 0

    def _lifetime(
        self, release_ms: Any, deadline_ms: Any, kind: int, fields: dict[str, Any]
    ) -> tuple[int, int]:
        """Return the slots of the release and the deadline, which `fields` may give as such."""
        slot_ms = self._workload.slot_ms
        longest_ms = MAX_SLOTS * slot_ms
        release = 1 + math.floor(_number("release_ms", release_ms, 0, longest_ms) / slot_ms + 1e-9)
        release = int(_number("release", fields.get("release", release), 1, MAX_SLOTS))
        slots = lifetime_slots(self._city, self.applications[kind], self._workload)
        if deadline_ms is not None:
            slots = math.floor(
                _number("deadline_ms", deadline_ms, slot_ms, longest_ms) / slot_ms + 1e-9
            )
        deadline = fields.get("deadline", release + slots - 1)
        return release, int(_number("deadline", deadline, release, MAX_SLOTS))

    def _size(self, kind: int, input_mb: Any, draw: float) -> float:
        """Return how far up its application's range an input lies. Beyond it, the end counts."""
        low, high = self.applications[kind].input_mb
        if input_mb is None or low == high:
            return float(draw**self._workload.size_skew)
        return min(1.0, max(0.0, (_number("input_mb", input_mb, 0, math.inf) - low) / (high - low)))

    def _by_server(self, given: Any) -> Any:
        """Return processing times by server, from those by hardware or from one time."""
        servers = self._city.servers
        if isinstance(given, Real):
            return {server.id: {server.units: float(given)} for server in servers}
        if not isinstance(given, Mapping):
            return given
        kinds = self._city.files.profile.hardware
        by_kind = {each.id: given[each.hardware] for each in servers if each.hardware in given}
        return by_kind | {name: times for name, times in given.items() if name not in kinds}

    def _with_times_by_server(self, mode: Any) -> Any:
        if isinstance(mode, Mode | Mapping) and dict(mode).get("processing_ms") is not None:
            return dict(mode) | {"processing_ms": self._by_server(dict(mode)["processing_ms"])}
        return mode

    def _device(
        self, name: str | None, release: int, deadline: int, rng: np.random.Generator
    ) -> int | None:
        """Book a covered device for a lifetime. Those that have had no job are taken first."""
        self._last_slot = max(self._last_slot, deadline)
        if name is None:
            candidates = rng.permutation(len(self._device_numbers))
        elif name in self._device_numbers:
            candidates = np.array([self._device_numbers[name]])
        else:
            raise unknown("device", str(name), self._device_numbers, "device")
        covered = candidates[self._covered(release)[candidates]].tolist()
        for device in sorted(covered, key=self._busy.__contains__):
            busy = self._busy[device]
            at = bisect.bisect(busy, (deadline + 1,))
            if at == 0 or busy[at - 1][1] < release:
                busy.insert(at, (release, deadline))
                return int(device)
        return None

    @cached_property
    def _device_numbers(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self._city.files.trace.names)}

    @cached_property
    def _scene(self) -> arrivals.Scene:
        length_s = max(self._length_s, self.duration_ms / 1000)
        workload = self._workload.model_copy(update={"duration_s": length_s})
        return scene_of(self._city, workload, self._seed)

    def _covered(self, slot: int) -> np.ndarray:
        paths = self._scene.paths
        return covered_devices(paths.tracks, paths.masts, paths.start_s + (slot - 1) * paths.slot_s)

    def _paths(self, lifetimes: list[tuple[int, int, int]]) -> Paths:
        return self._scene.paths._replace(
            masts=self._city.masts, lifetimes=np.array(lifetimes, LIFETIME)
        )


def _number(name: str, value: Any, low: float, high: float) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):
        raise InputError(f"{name}: should be a number from {low:g} to {high:g}, not {value!r:.60}.")
    return float(value)


class DrawnAtOnce:
    """The jobs of a built-in generator, which draws them as columns and not one by one.

    That is far quicker, and `collect` takes their jobset as it is.
    """

    def __init__(
        self, context: WorkloadContext, draw: Callable[[City, Workload, int], Generated]
    ) -> None:
        self.generated = draw(context._city, context._workload, context._seed)

    def __iter__(self) -> Iterator[Job]:
        return iter(self.generated.jobset.jobs)


def collect(context: WorkloadContext, jobs: Iterable[Job]) -> Generated:
    """Return the jobset of the jobs that a generator yields."""
    if isinstance(jobs, DrawnAtOnce):
        return jobs.generated
    workload = context._workload
    require(isinstance(jobs, Iterable), f"generate() should yield jobs, but returns {jobs!r:.60}.")
    warm_up_slots = workload.warm_up_slots
    kept: list[Job] = []
    unserved: list[Job] = []
    for number, job in enumerate(jobs):
        require(number < MAX_JOBS, f"it yields more jobs than the limit of {MAX_JOBS:,}.")
        if not isinstance(job, Job):
            raise InputError(f"job {number} should come from context.job, but is {job!r:.60}.")
        made, _ = context._made.get(job.id, (None, None))
        if job is not made:  # Nothing has validated a copy with changed fields.
            job = validate(Job, dict(job), f"job {job.id!r}")
        if workload.sustained and (job.release - 1) * workload.slot_ms >= context.duration_ms:
            raise InputError(
                f"job {job.id!r}: release: it comes after workload.duration_s="
                f"{workload.duration_s:g}. Stop at context.duration_ms."
            )
        if job.id in context._without_device and not job.windows:
            unserved.append(job)
        else:
            kept.append(job)
    jobset = validate(Jobset, dict(context.network) | {"jobs": kept}, "its jobset")
    no_device = Counter(str(job.app) for job in unserved if job.release > warm_up_slots)
    duration_ms = context.duration_ms if workload.sustained else 0.0
    paths = _paths_of(context, kept)
    return Generated(
        with_table(jobset), paths, no_device, duration_ms, warm_up_slots, len(unserved)
    )


def _paths_of(context: WorkloadContext, jobs: list[Job]) -> Paths | None:
    """Return the jobs' paths, unless some job's windows were not traced along one."""
    lifetimes = []
    for job in jobs:
        made, device = context._made.get(job.id, (job, None))
        traced = (made.release, made.deadline, made.windows)
        if device is None or traced != (job.release, job.deadline, job.windows):
            return None
        lifetimes.append((device, job.release, job.deadline))
    return context._paths(lifetimes)


def length_needed_s(context: WorkloadContext) -> float | None:
    """Return how long the jobs last, if that is longer than their scene was chosen for."""
    city = context._city
    last_slot = context._last_slot
    if not (last_slot and city.files.trace.moves):
        return None
    length_s = last_slot * context._workload.slot_ms / 1000
    low, high = usable_span_s(city)
    require(
        low + city.scenario.speed * length_s <= high,
        f"its jobs last {length_s:g} s, but the trace runs from {low:.12g} to {high:.12g} s.",
    )
    ends_s = context._scene.paths.start_s + city.scenario.speed * length_s
    return length_s if ends_s > high + 1e-9 else None
