"""A run of an algorithm gives a `Result`, or raises `InfeasibleError`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from emjs_core.drawing.display import facts_html
from emjs_core.model.checker import Operation, Verdict, gains_text
from emjs_core.model.jobset import Jobset
from emjs_core.model.schedule import Schedule, save_schedule
from emjs_core.support.errors import InfeasibleError, InputError
from emjs_core.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["InfeasibleError", "Result", "Sample", "Step"]


class InfeasibleScheduleError(InfeasibleError):
    """The checker refused a whole schedule, which can be saved and drawn."""

    def __init__(self, jobset: Jobset, schedule: Schedule, verdict: Verdict) -> None:
        super().__init__("\n".join(map(str, verdict.violations)))
        self.jobset = jobset
        self.schedule = schedule
        self.verdict = verdict

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.jobset, self.schedule, self.verdict)

    def save(self, path: PathLike) -> None:
        """Write the schedule as JSON, with no saved energy."""
        save_schedule(self.schedule, None, path)

    def plot(self, from_ms: float | None = None, to_ms: float | None = None) -> "Figure":
        """Return a timeline per machine, with the jobs that break a rule marked."""
        from emjs_core.drawing.timeline import plot_schedule

        return plot_schedule(self.jobset, self.schedule, self.verdict, "INFEASIBLE", from_ms, to_ms)


@dataclass
class Step:
    """A step records the time of one part of an algorithm, or an intermediate value."""

    name: str
    runtime_s: float | None = None
    value_mj: float | None = None
    value_weight: float | None = None
    """In a result for the objective `jobs`, the value is here and not in `value_mj`."""


class Sample(NamedTuple):
    """A sample is one draw of RandRound, beside the mean that Theorem 1 guarantees."""

    saved_energy_mj: float
    guarantee_mj: float


class WeightSample(NamedTuple):
    """Under the objective `jobs`, a `Sample` takes this form."""

    served_weight: float
    guarantee_weight: float


@dataclass(frozen=True)
class Result:
    """A result is a schedule that passed the checker, with the energy that the checker found.

    Attributes
    ----------
    runtime_s
        Without imports and compilation, and with every LP that the algorithm asked for.
    details
        What else the algorithm reported, such as a proven gap.
    decision_s
        For an online algorithm, the time that each release took.
    savings_mj, process_ends
        For each assignment, what it saves and its last slot on the server.
    operations
        Each assignment's upload, processing and download, with their first and last slots.
    served_weight
        Under the objective `jobs`, the sum of the offloaded jobs' weights; else `None`.
    jobset
        The jobset on which the schedule was checked.
    """

    algorithm: str
    schedule: Schedule = field(repr=False)
    saved_energy_mj: float
    runtime_s: float
    details: dict[str, Any] = field(default_factory=dict)
    steps: tuple[Step, ...] = field(default=(), repr=False)
    samples: tuple[Sample | WeightSample, ...] = field(default=(), repr=False)
    decision_s: tuple[float, ...] = field(default=(), repr=False)
    savings_mj: tuple[float, ...] = field(default=(), repr=False, compare=False)
    process_ends: tuple[int, ...] = field(default=(), repr=False, compare=False)
    operations: tuple[Operation, ...] = field(default=(), repr=False, compare=False)
    served_weight: float | None = field(default=None, repr=False)
    jobset: Jobset | None = field(default=None, repr=False, compare=False)

    def save(self, path: PathLike) -> None:
        """Write the schedule as JSON."""
        save_schedule(self.schedule, self.saved_energy_mj, path)

    def plot(self, from_ms: float | None = None, to_ms: float | None = None) -> "Figure":
        """Return a timeline per machine, as a Matplotlib figure that can be edited.

        Of a long jobset it shows the beginning, unless `from_ms` and `to_ms` choose a part.
        """
        from emjs_core.drawing.timeline import plot_schedule

        if self.jobset is None:
            raise InputError("this result has no jobset to draw. One from `solve` has.")
        title = (
            f"{self.algorithm}: {len(self.schedule)} of {len(self.jobset.jobs)} jobs offloaded, "
            f"saves {self.saved_energy_mj:.0f} mJ"
        )
        verdict = Verdict(self.saved_energy_mj, (), self.operations)
        return plot_schedule(self.jobset, self.schedule, verdict, title, from_ms, to_ms)

    def _repr_html_(self) -> str:
        facts: dict[str, Any] = {"Offloaded jobs": len(self.schedule)}
        if self.served_weight is not None:
            facts["Served weight"] = f"{self.served_weight:.12g}"
        facts["Saved energy"] = f"{self.saved_energy_mj:.6g} mJ"
        facts["Runtime"] = f"{self.runtime_s:.3g} s"
        return facts_html(self.algorithm, facts | self.details)

    def __str__(self) -> str:
        gains = gains_text(self.saved_energy_mj, self.served_weight)
        return "\n".join(
            [
                f"{self.algorithm} offloads {len(self.schedule)} jobs and {gains}, "
                f"in {self.runtime_s:.3g} s",
                *(f"  {key}: {value}" for key, value in self.details.items()),
            ]
        )
