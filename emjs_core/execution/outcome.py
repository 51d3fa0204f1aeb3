"""An `Execution` says what became of a schedule."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats
from emjs_core.model.checker import Operation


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

    @property
    def saved_energy_mj(self) -> float:
        """Return the mean realized saving."""
        return float(self.realized_energy_mj.mean())

    @property
    def miss_share(self) -> float:
        """Return the mean share of the offloaded jobs that miss their deadline."""
        return float(self.missed.mean()) / max(len(self.outcomes), 1)

    def __str__(self) -> str:
        counts = (
            f"{getattr(self, name).mean():.4g} {name}" for name in ("on_time", "local", "missed")
        )
        return f"realizes {self.saved_energy_mj:.6f} mJ; jobs: {', '.join(counts)}"
