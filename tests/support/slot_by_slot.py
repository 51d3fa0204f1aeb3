"""The rules of execution, read slot by slot in plain Python."""

import math

from emjs_core.model.backhaul import forwarding_in


class SlotBySlot:
    def __init__(self, planned, schedule, actual, start, faults=()):
        self.actual, self.early, self.overtaking = actual, start != "planned", start == "ready"
        self.faults = faults
        self.planned = {job.id: job for job in planned.jobs}
        self.jobs, self.plan = {job.id: job for job in actual.jobs}, {a.job: a for a in schedule}
        self.outcomes, self.radio_mj = {}, dict.fromkeys(self.plan, 0.0)
        self.ready = {(name, 0): self.jobs[name].release for name in self.plan}
        self.latency = {name: self.slots(job.local_ms) for name, job in self.jobs.items()}
        self.running, self.queues, self.ran = [], {}, set()
        steps = [(name, kind) for name in self.planned if name in self.plan for kind in range(3)]
        for name, kind in sorted(steps, key=lambda step: self.plan[step[0]][1 + step[1]].start):
            self.queues.setdefault((kind, self.plan[name][1 + kind][0]), []).append(name)
        for slot in range(1, planned.horizon + 2):
            self.end_operations(slot)
            for name in self.plan:
                if self.jobs[name].deadline < slot and name not in self.outcomes:
                    self.fail(name, slot)
            while any(self.start_next(machine, slot) for machine in self.queues):
                pass
        saved = [self.jobs[name] for name, outcome in self.outcomes.items() if outcome == "on_time"]
        self.energy_mj = sum(j.local_ms * j.local_w for j in saved) - sum(self.radio_mj.values())

    def slots(self, ms):
        return max(1, math.ceil(ms / self.actual.slot_ms - 1e-9))

    def slowdown(self, server, slot):
        ms = (slot - 1) * self.actual.slot_ms + 1e-9
        return math.prod(f[3] for f in self.faults if f[0] == server and f[1] <= ms < f[2])

    def fail(self, name, slot):
        job = self.jobs[name]
        fits = slot + self.slots(job.local_ms) - 1 <= job.deadline
        self.outcomes[name] = "local" if fits else "missed"
        self.latency[name] += slot - job.release

    def end_operations(self, slot):
        for entry in list(self.running):
            last, (kind, machine), units, name, cut, began = entry
            if last >= slot and not (kind == 1 and self.slowdown(machine, slot) == math.inf):
                continue
            self.running.remove(entry)
            self.ran.add(
                (name, ("uplink", "server", "downlink")[kind], machine, units, began, slot - 1)
            )
            if cut or last >= slot:
                self.fail(name, slot)
            elif kind == 2:
                self.outcomes[name] = "on_time"
                self.latency[name] = slot - self.jobs[name].release
            else:
                job, (_, up, run, down) = self.jobs[name], self.plan[name]
                ap = [ap.id for ap in self.actual.access_points].index((up, down)[kind].ap)
                server = [server.id for server in self.actual.servers].index(run.server)
                pace, latency = (table[ap, server] for table in forwarding_in(self.actual))
                ms = (job.input_mb, job.output_mb)[kind] * pace + latency
                self.ready[name, kind + 1] = slot + math.ceil(ms / self.actual.slot_ms - 1e-9)

    def start_next(self, machine, slot):
        waiting = [name for name in self.queues[machine] if name not in self.outcomes]
        if self.overtaking:
            waiting = [name for name in waiting if self.jobs[name].release <= slot]
        looked_at = waiting if self.overtaking and machine[0] != 1 else waiting[:1]
        return any(self.try_starting(name, machine, slot) for name in looked_at)

    def try_starting(self, name, machine, slot):
        kind = machine[0]
        job, step = self.jobs[name], self.plan[name][1 + kind]
        units, capacity, gate = 1, 1, step.start
        if kind == 1:
            units, gate = step.units, 0 if self.early else gate
            capacity = next(s.units for s in self.actual.servers if s.id == step.server)
        elif self.early:
            gate = window_at(self.planned[job.id], step, step.start).start
        load = sum(entry[2] for entry in self.running if entry[1] == machine)
        if slot < max(gate, self.ready.get((job.id, kind), math.inf)) or load + units > capacity:
            return False
        self.queues[machine].remove(name)
        last, watts = job.deadline, (job.upload_w, 0, job.download_w)[kind]
        if kind == 1 and (slowdown := self.slowdown(step.server, slot)) < math.inf:
            ms = job.processing_ms[step.server][units] * slowdown
        elif kind != 1 and (window := window_at(job, step, slot)):
            ap = next(ap for ap in self.actual.access_points if ap.id == step.ap)
            rate = (ap.downlink_mb_s if kind else ap.uplink_mb_s)[window.ring - 1]
            ms, last = (
                1000 * (job.output_mb if kind else job.input_mb) / rate,
                min(last, window.end),
            )
        else:
            self.fail(job.id, slot)
            return True
        cut, last = slot + self.slots(ms) - 1 > last, min(last, slot + self.slots(ms) - 1)
        self.radio_mj[job.id] += watts * ((last - slot + 1) * self.actual.slot_ms if cut else ms)
        self.running.append((last, machine, units, job.id, cut, slot))
        return True


def window_at(job, transfer, slot):
    holding = [w for w in job.windows if w.ap == transfer.ap and w.start <= slot <= w.end]
    return min(holding, key=lambda w: (w.ring != transfer.ring, w.ring, -w.end), default=None)
