"""Which measures a frame of observations has, and which of them lead a view of it."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from emjs_core.support.errors import require, unknown
from sweep.analysis.measures.catalogue import (
    CATALOGUE,
    EACH_APP,
    OFFLOADED,
    WEIGHT,
    distinct,
    measure_named,
    mode_share,
    with_role,
)
from sweep.analysis.measures.measure import DETAILS, EXECUTIONS, Measure, Role, column
from sweep.analysis.measures.own import own_in
from sweep.analysis.measures.totals import (
    DOWNLINKS,
    OF_APP,
    OF_KIND,
    SERVED_IN_MODE,
    SERVERS,
    UPLINKS,
)


def apps_in(observations: pd.DataFrame) -> list[str]:
    """Return the applications that have requests in some of the observations."""
    prefix = f"requests{OF_APP}"
    columns = (name for name in observations.columns if name.startswith(prefix))
    return [name.removeprefix(prefix) for name in columns if (observations[name] > 0).any()]


def modes_in(observations: pd.DataFrame) -> list[str]:
    """Return the modes that the jobs of some of the observations have."""
    columns = (name for name in observations.columns if name.startswith(SERVED_IN_MODE))
    had = (name for name in columns if observations[name].notna().any())
    return [name.removeprefix(SERVED_IN_MODE) for name in had]


def require_mode(measure: Measure, modes: Collection[str]) -> None:
    """Refuse the share of a mode that is not among `modes`, since it would be 0 everywhere."""
    if measure.mode is not None and measure.mode not in modes:
        require(modes, f"{measure.name} needs jobs with modes, as from a profile's column `mode`.")
        raise unknown("mode", measure.mode, sorted(modes), measure.name)


def has_weights(observations: pd.DataFrame) -> bool:
    """Return whether the weight served says more than the number of requests served."""
    known = observations[["weight_of_served", "requests_served"]].dropna().to_numpy(float)
    return not np.allclose(known[:, 0], known[:, 1], rtol=1e-9, atol=0)


def lacks_weight(observations: pd.DataFrame) -> pd.Series:
    """Return which observations have requests that were counted without their weights."""
    return observations["weight_of_served"].isna() & (observations["requests"] > 0)


def for_each_app(measures: Iterable[Measure], observations: pd.DataFrame) -> list[Measure]:
    """Return the measures, with each `NAME.each_app` replaced by one for each application."""
    found = []
    for measure in measures:
        whole = CATALOGUE.get(measure.name.removesuffix(EACH_APP))
        apps = apps_in(observations) if measure.app else []
        if whole and apps:
            found += [whole.of_app(app) for app in apps]
        else:
            found.append(measure)
    return distinct(found)


def measures_in(observations: pd.DataFrame) -> list[Measure]:
    """Return the measures that some of the observations give, those of applications last."""
    names = (name for name in observations.columns if name.startswith((DETAILS, OF_KIND)))
    reported = map(measure_named, names)
    modes = map(mode_share, modes_in(observations))
    listed = (*CATALOGUE.values(), *modes, *own_in(observations).values(), *reported)
    known = [each for each in listed if each.is_known(observations)]
    apps = apps_in(observations)
    return known + [each.of_app(app) for each in known if each.by_app for app in apps]


def limits_in(rows: pd.DataFrame) -> list[Measure]:
    """Return the shares of the LP's prices, with one for each kind, if any row has them."""
    names = [UPLINKS, DOWNLINKS, SERVERS, *(name for name in rows if str(name).startswith(OF_KIND))]
    return [each for each in map(measure_named, names) if each.is_known(rows)]


def headlines_in(observations: pd.DataFrame) -> list[Measure]:
    """Return the measures that a summary gives unasked, as far as they are known."""
    listed = [*CATALOGUE.values(), *own_in(observations).values()]
    if not has_weights(observations):
        listed.remove(CATALOGUE[WEIGHT])
    return [each for each in listed if each.headline and each.is_known(observations)]


def service_of(observations: pd.DataFrame, of_jobs: bool = False) -> Measure:
    """Return the served share, or the offloaded one `of_jobs` or where no requests were counted."""
    served = with_role(Role.SERVICE)
    return CATALOGUE[OFFLOADED] if of_jobs or not served.is_known(observations) else served


def score_of(observations: pd.DataFrame, realized: bool = False) -> Measure:
    """Return what ranks the algorithms: the score, or without a bound the amount."""
    score = with_role(Role.SCORE, realized)
    known = score.is_known(observations)
    return titled(score, observations) if known else with_role(Role.AMOUNT, realized)


def aim_of(observations: pd.DataFrame, realized: bool = False) -> Measure:
    """Return what names the best algorithm. Energy does not stand in for an aim of serving jobs."""
    score = score_of(observations, realized)
    for_jobs = (column(observations, "objective") == "jobs").all()
    if not for_jobs or score.role is not Role.AMOUNT:
        return score
    if has_weights(observations) and not lacks_weight(observations).any():
        return CATALOGUE[WEIGHT]
    return service_of(observations)


def titled(measure: Measure, observations: pd.DataFrame) -> Measure:
    """Return a measure with a title that is true under the observations' objectives."""
    for_jobs = column(observations, "objective") == "jobs"
    if measure.role is not Role.SCORE or not for_jobs.any():
        return measure
    when = " as realized" if EXECUTIONS in measure.needs else ""
    if for_jobs.all():
        return replace(measure, noun=f"Served{when}")
    return replace(measure, noun=f"Saved or served{when}", whole="its own LP bound")
