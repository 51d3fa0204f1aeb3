"""The catalogue of measures. One that is added here is in every view."""

import math
from collections.abc import Iterable
from operator import itemgetter

import pandas as pd

from emjs_core.support.errors import unknown
from sweep.analysis.measure import BOUND, EXECUTIONS, FRACTION, Measure, Role
from sweep.analysis.statistics import SHARE

NOT_NEGATIVE = (0.0, math.inf)


def _over(part: pd.Series, whole: pd.Series) -> pd.Series:
    """Return a quotient, which is unknown where there is nothing to divide by."""
    return part / whole.where(whole > 0)


_MEASURES = (
    Measure(
        "ratio",
        "The planned saving over the LP bound.",
        itemgetter("ratio"),
        unit=FRACTION,
        within=SHARE,
        better="higher",
        needs=(BOUND,),
        of_plan=True,
        role=Role.SCORE,
        title="Saved energy, % of the LP bound",
    ),
    Measure(
        "saved_energy_mj",
        "The energy that the plan saves the devices.",
        itemgetter("saved_energy_mj"),
        unit="mJ",
        better="higher",
        of_plan=True,
        role=Role.AMOUNT,
        title="Saved energy, mJ",
        heading="saved mJ",
        word="energy",
    ),
    Measure(
        "offloaded_share",
        "The jobs that the plan offloads, over all jobs.",
        lambda rows: _over(rows["offloaded_jobs"], rows["jobs"]),
        unit=FRACTION,
        within=SHARE,
        better="higher",
        of_plan=True,
        role=Role.SERVICE,
        title="Jobs offloaded, %",
        word="offloaded",
    ),
    Measure(
        "runtime_s",
        "The algorithm's time, with the LPs that it needs.",
        itemgetter("runtime_s"),
        unit="s",
        within=NOT_NEGATIVE,
        better="lower",
        of_plan=True,
        role=Role.EFFORT,
        title="Runtime, s",
        word="runtime",
    ),
    Measure(
        "realized_ratio",
        "The realized saving over the plan's LP bound.",
        itemgetter("realized_ratio"),
        unit=FRACTION,
        within=(-math.inf, 1.0),  # A job that fails loses the energy of its radio.
        better="higher",
        needs=(BOUND, EXECUTIONS),
        role=Role.SCORE,
        title="Realized, % of the LP bound",
        word="realized",
    ),
    Measure(
        "realized_energy_mj",
        "The energy that the devices really save.",
        itemgetter("realized_energy_mj"),
        unit="mJ",
        better="higher",
        needs=(EXECUTIONS,),
        role=Role.AMOUNT,
        title="Realized, mJ",
        heading="realized mJ",
        word="realized_energy",
    ),
    Measure(
        "miss_share",
        "The jobs that miss their deadline, over the offloaded ones.",
        lambda rows: _over(rows["missed"], rows["on_time"] + rows["local"] + rows["missed"]),
        unit=FRACTION,
        within=SHARE,
        better="lower",
        needs=(EXECUTIONS,),
        role=Role.RISK,
        title="Missed, % of offloaded jobs",
        word="missed",
    ),
)
CATALOGUE = {measure.name: measure for measure in _MEASURES}


def measure_named(name: str, where: str = "") -> Measure:
    """Return a measure. `where` names the option that gave an unknown name."""
    if name not in CATALOGUE:
        raise unknown("measure", name, CATALOGUE, where)
    return CATALOGUE[name]


def measures_named(names: Iterable[str] | None) -> list[Measure]:
    """Return the measures that the option `--measure` names."""
    return distinct(measure_named(name, "--measure") for name in names or ())


def measures_in(observations: pd.DataFrame) -> list[Measure]:
    """Return the measures that some of the observations give."""
    return [measure for measure in CATALOGUE.values() if measure.is_known(observations)]


def with_role(role: Role, realized: bool = False) -> Measure:
    """Return the measure that has a role on the plan, or else in executions."""
    candidates = (each for each in CATALOGUE.values() if each.role is role)
    return next(each for each in candidates if (EXECUTIONS in each.needs) == realized)


def score_of(observations: pd.DataFrame, realized: bool = False) -> Measure:
    """Return what ranks the algorithms: the score, or without a bound the amount."""
    score = with_role(Role.SCORE, realized)
    return score if score.is_known(observations) else with_role(Role.AMOUNT, realized)


def distinct(measures: Iterable[Measure]) -> list[Measure]:
    """Return each measure once, in the order given."""
    return list({measure.name: measure for measure in measures}.values())


def example_requirement() -> str:
    """Return a requirement for messages that show how one is written."""
    return f"{with_role(Role.SERVICE).name}>=0.8"
