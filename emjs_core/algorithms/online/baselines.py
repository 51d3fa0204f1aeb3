"""The baselines choose among a job's candidates by one simple idea each, and know no prices."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emjs_core.algorithms.online.interface import OnlineAlgorithm
from emjs_core.algorithms.prices.public import PublicPrices
from emjs_core.execution.events import Decision, Event, Wake
from emjs_core.execution.simulator.decision_rules import last_local_start
from emjs_core.model.arrays import Records
from emjs_core.model.job import Job, by_local_energy
from emjs_core.model.network import Network


@dataclass
class _Choosing(OnlineAlgorithm):
    """It offloads every job that fits anywhere, the costliest to run locally first."""

    def release(self, now: int, jobs: Sequence[Job]) -> Iterator[Decision]:
        """Book the candidate of each job that ranks first."""
        for job in by_local_energy(jobs):
            found, _ = self.timetable.candidate_instances(job, not_before=now)
            if len(found):
                order = np.lexsort(self.rank(found)[::-1])
                yield self.timetable.book_instance(job, found[order[:1]])

    @abstractmethod
    def rank(self, candidates: Records) -> tuple[Any, ...]:
        """Return the keys by which the least candidate is chosen, the most significant first."""


@dataclass
class Random(_Choosing):
    """It takes any server and allocation that fit, with equal chances."""

    def rank(self, candidates: Records) -> tuple[Any, ...]:
        """Draw lots."""
        return (self.rng.random(len(candidates)),)


@dataclass
class Nearest(_Choosing):
    """It takes the nearest server with room, and uses as little of it as it can."""

    def rank(self, candidates: Records) -> tuple[Any, ...]:
        """Rank by the backhaul from the access point, and then by the work."""
        mec = self.timetable.codec.mec
        paths = candidates["uplink"], candidates["server"] - len(mec.rate_mb_s)
        distance = mec.ms_per_mb[paths] + mec.latency_ms[paths]
        return distance, _work(self, candidates), candidates["download_end"]


@dataclass
class Greedy(_Choosing):
    """It takes the server and allocation with the earliest finish."""

    def rank(self, candidates: Records) -> tuple[Any, ...]:
        """Rank by the end of the download, and then by the work."""
        return candidates["download_end"], _work(self, candidates)


@dataclass
class Edf(OnlineAlgorithm):
    """It holds jobs until a server is free, and serves the earliest deadline first.

    A job takes the least work that is in time. When its device can wait no longer, it queues at a
    server if it can, and else runs locally.
    """

    def start(self, network: Network, seed: int = 0, prices: PublicPrices | None = None) -> None:
        """Begin a run with no job held."""
        super().start(network, seed, prices)
        self._held: list[tuple[int, Job]] = []

    def release(self, now: int, jobs: Sequence[Job]) -> Sequence[Decision]:
        """Hold the new jobs with the others."""
        self._held += [(now, job) for job in jobs]
        return self.react(now, ())

    def react(self, now: int, events: Sequence[Event]) -> Sequence[Decision]:
        """Serve the held jobs that may have room by now, in order of deadline."""
        due = [job for slot, job in self._held if slot <= now]
        if not due:
            return ()
        self._held = [entry for entry in self._held if entry[0] > now]
        decisions: list[Decision] = []
        for job in sorted(due, key=lambda job: (job.deadline, -job.local_ms * job.local_w)):
            found, _ = self.timetable.candidate_instances(job, not_before=now)
            if not len(found):
                continue
            best = found[np.lexsort((found["process_start"], _work(self, found)))[:1]]
            idle = int((best["process_start"] - best["upload_end"]).item())
            # Leave as long again as the upload takes for its link to come free, and to forward.
            later = now + idle - int((best["upload_end"] - best["upload_start"]).item()) - 1
            later = min(later, last_local_start(job, self.network.slot_ms))
            if later > now:
                self._held.append((later, job))
                decisions.append(Wake(later))
            else:
                decisions.append(self.timetable.book_instance(job, best))
        return decisions


def _work(algorithm: OnlineAlgorithm, candidates: Records) -> Any:
    """Return the slots of a whole server that each candidate takes."""
    slots = candidates["process_end"] - candidates["process_start"]
    return (
        candidates["units"] * slots / algorithm.timetable.codec.mec.capacity[candidates["server"]]
    )
