"""The rules of `start=planned` as a plain SimPy model, with a process for each machine."""

import math
from collections.abc import Generator
from typing import Any

import simpy

from emjs_core import Assignment, Job, Jobset
from emjs_core.model.arrays import Floats
from emjs_core.model.backhaul import forwarding_in
from emjs_core.model.schedule import Schedule

Process = Generator[simpy.Event, Any, None]


class _Offloaded:
    def __init__(
        self, env: simpy.Environment, job: Job, plan: Assignment, luck: list[float]
    ) -> None:
        self.job = job
        self.steps: list[Any] = [plan.upload, plan.process, plan.download]
        self.luck = luck
        self.ready = [env.event() for _ in self.steps]
        self.over = env.event()

    def finish(self, on_time: bool) -> None:
        if not self.over.triggered:
            self.over.succeed(on_time)


class SimpyModel:
    """Plays a schedule under some factors, by job and operation."""

    def __init__(self, jobset: Jobset) -> None:
        self.jobset = jobset
        self.aps = {ap.id: (at, ap) for at, ap in enumerate(jobset.access_points)}
        self.servers = {server.id: (at, server) for at, server in enumerate(jobset.servers)}
        self.ms_per_mb = forwarding_in(jobset).ms_per_mb

    def served(self, schedule: Schedule, factors: Floats) -> set[str]:
        """Return the jobs that are on time."""
        self.env = env = simpy.Environment()
        plans = {each.job: each for each in schedule}
        jobs = zip(self.jobset.jobs, factors.tolist(), strict=True)
        offloaded = [_Offloaded(env, j, plans[j.id], luck) for j, luck in jobs if j.id in plans]
        queues: dict[tuple[int, str], list[_Offloaded]] = {}
        for each in offloaded:
            env.process(self._life(each))
            for kind, step in enumerate(each.steps):
                queues.setdefault((kind, step[0]), []).append(each)
        for (kind, name), queue in queues.items():
            units = self.servers[name][1].units if kind == 1 else 1
            env.process(self._machine(kind, queue, simpy.Container(env, units, units)))
        env.run()
        return {each.job.id for each in offloaded if each.over.value}

    def _slots(self, ms: float) -> int:
        return math.ceil(ms / self.jobset.slot_ms - 1e-9)

    def _life(self, each: _Offloaded) -> Process:
        yield self.env.timeout(each.job.release)
        each.ready[0].succeed()
        yield self.env.timeout(each.job.deadline + 1 - self.env.now)
        yield self.env.timeout(0)  # A download that ends now comes first.
        each.finish(False)

    def _machine(self, kind: int, queue: list[_Offloaded], free: simpy.Container) -> Process:
        for each in sorted(queue, key=lambda each: each.steps[kind].start):
            step = each.steps[kind]
            units = step.units if kind == 1 else 1
            yield each.over | each.ready[kind] & self.env.timeout(max(0, step.start - self.env.now))
            with free.get(units) as request:
                yield each.over | request
            if request.triggered:
                self.env.process(self._operation(each, kind, units, free))

    def _operation(self, each: _Offloaded, kind: int, units: int, free: simpy.Container) -> Process:
        job = each.job
        start = int(self.env.now)
        ms, last = self._duration(each, kind, start)
        whole = start + max(1, self._slots(ms * each.luck[kind]))
        if not each.over.triggered and start <= last:
            yield self.env.timeout(min(whole, last + 1) - start)
        free.put(units)
        if self.env.now < whole or kind == 2:
            each.finish(self.env.now == whole)
            return
        ap = self.aps[each.steps[2 * kind].ap][0]
        size_mb = (job.output_mb if kind else job.input_mb) * each.luck[2 * kind]
        pace = self.ms_per_mb[ap, self.servers[each.steps[1].server][0]]
        yield self.env.timeout(self._slots(size_mb * pace))
        each.ready[kind + 1].succeed()

    def _duration(self, each: _Offloaded, kind: int, start: int) -> tuple[float, int]:
        """Return an operation's predicted milliseconds, and the last slot that it may use."""
        job = each.job
        step = each.steps[kind]
        if kind == 1:
            return job.processing_ms[step.server][step.units], job.deadline
        holding = [w for w in job.windows if w.ap == step.ap and w.start <= start <= w.end]
        if not holding:
            return 0.0, start - 1
        window = min(holding, key=lambda w: (w.ring != step.ring, w.ring, -w.end))
        ap = self.aps[step.ap][1]
        rate = (ap.downlink_mb_s if kind else ap.uplink_mb_s)[window.ring - 1]
        return 1000 * (job.output_mb if kind else job.input_mb) / rate, min(
            job.deadline, window.end
        )
