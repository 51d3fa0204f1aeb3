"""An `Execution` says what became of a schedule."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from emjs_core.execution.service import FATES, LOST_LINK, SERVED, Service, rows_by_mode
from emjs_core.execution.traffic import Traffic
from emjs_core.model.arrays import Floats
from emjs_core.model.checker import Operation
from emjs_core.model.jobset import table_of

_OUTCOMES = np.array([None, "on_time", "local", "missed"], object)
_NOT_OFFLOADED, _ON_TIME, _LOCAL, _MISSED = range(len(_OUTCOMES))
_CAUSES = np.array([None, *FATES[1:]], object)


@dataclass(frozen=True, eq=False)
class Execution:
    """An execution is a schedule played on one actual jobset, or on several draws.

    Attributes
    ----------
    realized_energy_mj, on_time, local, missed
        By draw: the saving, and how many of the offloaded jobs had each outcome.
    outcomes
        In the first draw: `"on_time"`, `"local"` or `"missed"`, by offloaded job.
    operations
        In the first draw: each operation that began, in the slots that it really took.
    """

    realized_energy_mj: Floats
    on_time: NDArray[np.int64]
    local: NDArray[np.int64]
    missed: NDArray[np.int64]
    outcomes: dict[str, str] = field(repr=False)
    operations: tuple[Operation, ...] = field(repr=False)
    _counted: tuple[Traffic, Service] | None = field(default=None, repr=False)

    @property
    def saved_energy_mj(self) -> float:
        """Return the mean realized saving."""
        return float(self.realized_energy_mj.mean())

    @property
    def miss_share(self) -> float:
        """Return the mean share of the offloaded jobs that miss their deadline."""
        offloaded = self.on_time + self.local + self.missed
        return float(self.missed.mean()) / (float(offloaded.mean()) or 1)

    @property
    def realized_weight(self) -> Floats:
        """Return, by draw, the sum of the weights of the jobs that were served."""
        traffic, service = counted(self)
        weights = table_of(traffic.jobset).mode_weights[rows_by_mode(traffic, service)]
        # Draw by draw, so that a sum does not depend on how many draws are made at once.
        return np.array(
            [own[fates == SERVED].sum() for own, fates in zip(weights, service.fates, strict=True)]
        )

    @property
    def outcomes_by_draw(self) -> NDArray[np.object_]:
        """Return the outcomes by draw and job, in the jobset's order. Not offloaded is `None`."""
        return _OUTCOMES[_outcome_codes(*counted(self))]

    @property
    def causes(self) -> NDArray[np.object_]:
        """Return, by draw and job, why it was not served, such as `"too_late"`; else `None`."""
        return _CAUSES[counted(self)[1].fates]

    @property
    def latencies_ms(self) -> Floats:
        """Return, by draw and job, the time from its release to its result, wherever it ran."""
        traffic, service = counted(self)
        return service.latency.astype(np.float64) * traffic.jobset.slot_ms

    def __str__(self) -> str:
        counts = (
            f"{getattr(self, name).mean():.4g} {name}" for name in ("on_time", "local", "missed")
        )
        return f"realizes {self.saved_energy_mj:.6f} mJ; jobs: {', '.join(counts)}"


def execution_of(
    traffic: Traffic, service: Service, energy_mj: Floats, operations: tuple[Operation, ...]
) -> Execution:
    """Return the execution that gave this service. `operations` are those of the first draw."""
    codes = _outcome_codes(traffic, service)
    on_time, local, missed = ((codes == code).sum(axis=1) for code in (_ON_TIME, _LOCAL, _MISSED))
    jobs = list(traffic.places)
    first = {jobs[at]: _OUTCOMES[code] for at, code in enumerate(codes[0].tolist()) if code}
    return Execution(energy_mj, on_time, local, missed, first, operations, (traffic, service))


def counted(execution: Execution) -> tuple[Traffic, Service]:
    """Return the traffic that an execution met, and its service."""
    if execution._counted is None:
        raise AttributeError("this execution holds only totals. Execute the schedule again.")
    return execution._counted


def _outcome_codes(traffic: Traffic, service: Service) -> NDArray[np.int8]:
    """Return an index into `_OUTCOMES` for each draw and job."""
    served = service.fates == SERVED
    failed = service.fates >= LOST_LINK
    late = service.latency > traffic.lifetime
    # Arithmetic on the masks is several times faster than assigning through them.
    code_if_failed = np.int8(_LOCAL) + late.view(np.int8)  # `_MISSED` is the next code.
    return served * np.int8(_ON_TIME) + failed * code_if_failed
