"""LBS (Algorithm 5) in plain Python is the baseline for speed, and an oracle in tests."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from emjs_core import Assignment, Job, Network, OnlineAlgorithm, Processing, Transfer
from emjs_core.model.backhaul import forwarding_in


class Channel(NamedTuple):
    """A channel is a window that can carry a transfer."""

    ap: str
    ring: int
    slots: int
    energy_mj: float
    starts: range


class PlainLbs(OnlineAlgorithm):
    """Loads are lists, and each is searched in one pass that stops as early as it can."""

    def start(self, network: Network, seed: int = 0, prices: Any = None) -> None:
        """Begin with every machine idle."""
        self.slot_ms = network.slot_ms
        self.servers = network.servers
        self.aps = {ap.id: ap for ap in network.access_points}
        self.ms_per_mb, self.latency_ms = (
            dict(zip(self.aps, table.tolist(), strict=True)) for table in forwarding_in(network)
        )
        self.horizon = 0
        self.load: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0] * self.horizon)

    def release(self, now: int, jobs: Sequence[Job]) -> list[Assignment]:
        """Try the pairs of windows in order of saving."""
        if (needed := max(job.deadline for job in jobs) + 1) > self.horizon:
            self.horizon = 2 * needed
            for load in self.load.values():
                load += [0] * (self.horizon - len(load))
        candidates = []
        for job in jobs:
            downs = list(self._channels(job, "downlink_mb_s", job.output_mb, job.download_w))
            for up in self._channels(job, "uplink_mb_s", job.input_mb, job.upload_w):
                left_mj = job.local_ms * job.local_w - up.energy_mj
                candidates += [(left_mj - down.energy_mj, job, up, down) for down in downs]
        placed: dict[str, Assignment] = {}
        for saving, job, up, down in sorted(candidates, key=lambda each: -round(each[0], 9)):
            if saving > 0 and job.id not in placed and (found := self._place(job, up, down)):
                placed[job.id] = found
        return list(placed.values())

    def _slots(self, ms: float, least: int = 1) -> int:
        return max(least, math.ceil(min(ms / self.slot_ms - 1e-9, 1e9)))

    def _channels(self, job: Job, rates: str, size_mb: float, power_w: float) -> Iterator[Channel]:
        for window in job.windows:
            ms = 1000 * size_mb / getattr(self.aps[window.ap], rates)[window.ring - 1]
            slots = self._slots(ms)
            starts = range(
                max(window.start, job.release), min(window.end, job.deadline) - slots + 2
            )
            if starts:
                yield Channel(window.ap, window.ring, slots, ms * power_w, starts)

    def _place(self, job: Job, up: Channel, down: Channel) -> Assignment | None:
        uplink, downlink = self.load["up", up.ap], self.load["down", down.ap]
        upload = _first_fit(uplink, up.starts, up.slots)
        download = _last_idle(downlink, down.starts, down.slots)
        if upload is None or download is None:
            return None
        choices = []
        for index, server in enumerate(self.servers):
            if server.id not in job.processing_ms:
                continue
            inward, outward = self.ms_per_mb[up.ap][index], self.ms_per_mb[down.ap][index]
            if math.inf in (inward, outward):
                continue
            first = (
                upload
                + up.slots
                + self._slots(job.input_mb * inward + self.latency_ms[up.ap][index], 0)
            )
            last = (
                download
                - self._slots(job.output_mb * outward + self.latency_ms[down.ap][index], 0)
                - 1
            )
            load = self.load["server", server.id]
            for units, ms in sorted(job.processing_ms[server.id].items()):
                slots = self._slots(ms)
                limit = server.units - units
                starts = range(first, last - slots + 2)
                if _first_fit(load, starts, slots, limit) is not None:
                    demand = units * slots + sum(load[first : last + 1])
                    usage = demand / (server.units * (last - first + 1))
                    choices.append((usage, index, units, slots, starts, download - last - 1))
                    break
        if not choices:
            return None
        _, index, units, slots, starts, forward = min(choices)
        load = self.load["server", self.servers[index].id]
        fits = (_first_fit(load, starts, slots, peak) for peak in count())
        start = next(start for start in fits if start is not None)
        later = range(max(down.starts[0], start + slots + forward), download + 1)
        download = _first_fit(downlink, later, down.slots) or download
        _occupy(uplink, upload, up.slots, 1)
        _occupy(load, start, slots, units)
        _occupy(downlink, download, down.slots, 1)
        process = Processing(self.servers[index].id, units, start)
        return Assignment(
            job.id,
            Transfer(up.ap, up.ring, upload),
            process,
            Transfer(down.ap, down.ring, download),
        )


def _first_fit(load: list[int], starts: range, slots: int, limit: int = 0) -> int | None:
    start = starts.start
    for slot in range(starts.start, starts.stop + slots - 1) if starts else ():
        if load[slot] > limit:
            start = slot + 1
            if start >= starts.stop:
                break
        elif slot - start + 1 == slots:
            return start
    return None


def _last_idle(load: list[int], starts: range, slots: int) -> int | None:
    return next((start for start in starts[::-1] if not any(load[start : start + slots])), None)


def _occupy(load: list[int], start: int, slots: int, units: int) -> None:
    load[start : start + slots] = [used + units for used in load[start : start + slots]]
