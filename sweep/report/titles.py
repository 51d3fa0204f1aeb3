"""The titles of figures and tables, kept in parts so that no reader has to split them."""

from dataclasses import dataclass
from enum import Enum

from sweep.analysis.measures.measure import EXECUTIONS, Measure, Role


class Remark(Enum):
    """What a title adds about when its measure was taken."""

    AS_PLANNED = "as planned"
    AS_REALIZED = "as realized"
    TO_PLAN = "to plan"


@dataclass(frozen=True)
class Title:
    """What a figure or a table holds. It prints as `Runtime, s, to plan`."""

    noun: str
    unit: str = ""
    remark: Remark | None = None

    def __str__(self) -> str:
        """Return the title in one line."""
        return _joined(self.noun, self.unit, self._remark_text)

    @property
    def without_unit(self) -> str:
        """The noun and any remark, for a table that gives the unit a column of its own."""
        return _joined(self.noun, self._remark_text)

    @property
    def on_axis(self) -> str:
        """The title as an axis's label. A long remark gets a second line, to fit beside a plot."""
        if self.remark in (Remark.AS_PLANNED, Remark.AS_REALIZED):
            return f"{_joined(self.noun, self.unit)}\n{self._remark_text}"
        return str(self)

    @property
    def _remark_text(self) -> str:
        return self.remark.value if self.remark else ""


def title_of(measure: Measure, realized: bool) -> Title:
    """Return a measure's title, which says whether its values are planned or realized."""
    if EXECUTIONS in measure.needs and measure.role in (Role.SCORE, Role.AMOUNT):
        remark = None  # Their nouns say so, since the plan has a score and an amount of its own.
    elif measure.role is Role.EFFORT:
        remark = Remark.TO_PLAN
    elif realized:
        remark = Remark.AS_REALIZED
    else:
        remark = Remark.AS_PLANNED
    return Title(measure.noun, measure.shown_unit, remark)


def _joined(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
