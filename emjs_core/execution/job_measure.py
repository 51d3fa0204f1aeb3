"""The interface of a user's own measure."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

from emjs_core.plugins.plugin import Plugin
from emjs_core.plugins.source import Kind

if TYPE_CHECKING:
    import pandas as pd


class JobMeasure(Plugin, ABC):
    """A number that is computed from what became of each request.

    A sweep with `measures=[FILE.py]` takes it on every plan and in every draw, and names it after
    its file. The first line of its docstring describes it.
    """

    unit: ClassVar[str] = ""
    """This is shown beside its values. A `"fraction"` is shown in per cent."""
    higher_is_better: ClassVar[bool | None] = None
    """`None` says that neither direction is better."""

    @abstractmethod
    def compute(self, jobs: "pd.DataFrame") -> float:
        """Return a finite number for one run, as planned or in one draw.

        Parameters
        ----------
        jobs
            A row for each request after any warm-up. The columns are `job`, `app`, `device`,
            `release`, `deadline`, `served`, `on_time`, `cause`, `latency_ms`, `server`,
            `saving_mj`, `mode`, and one for each tag. Arrivals that found no device come last, and
            have no job, device, times or tags.
        """


MEASURE = Kind("measure", (JobMeasure,), "a subclass of JobMeasure with compute()")
