"""The catalogue of measures, found by name or by role. One that is added here is in every view."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from operator import itemgetter
from typing import Any

import pandas as pd

from emjs_core.execution.job_frames import UNNAMED_MODE
from emjs_core.support.errors import require, unknown
from sweep.analysis.measures.measure import (
    BOUND,
    DETAILS,
    EXECUTIONS,
    FRACTION,
    OUTCOMES,
    PRICES,
    SCARCITY,
    WATTS,
    WEIGHTS,
    Measure,
    Role,
    column,
    file_word,
)
from sweep.analysis.measures.own import OwnMeasures, own_of
from sweep.analysis.measures.totals import (
    DOWNLINKS,
    OF_APP,
    OF_KIND,
    OF_MODE,
    PERCENTILES,
    SERVED_IN_MODE,
    SERVERS,
    UPLINKS,
)
from sweep.analysis.statistics.estimates import SHARE
from sweep.store.manifest.manifest import Manifest

NOT_NEGATIVE = (0.0, math.inf)
EACH_APP = ".each_app"
"""A name that ends in this stands for one measure for each application."""
OFFLOADED = "offloaded_share"
SERVED = "served_share"
WEIGHT = "weight_per_request"
MODE_SHARE = "mode_share"
_NOT_BY_APP = "only the shares of requests and the latencies are taken by application."
_CAUSES = {
    "no_device": "found no device",
    "no_coverage": "no access point covers",
    "turned_away": "the algorithm left on their devices",
    "lost_link": "lost their link while offloaded",
    "server_down": "met a server that was down",
    "too_late": "were offloaded and had no result by their deadline",
}


def _over(part: pd.Series, whole: pd.Series) -> pd.Series:
    """Return a quotient, which is unknown where there is nothing to divide by."""
    return part / whole.where(whole > 0)


def _share(count: str, which: str, **facts: Any) -> Measure:
    """Return the share of all requests that one of the counts in `outcomes` is."""
    words = count.replace("_", " ")
    return Measure(
        f"{count}_share",
        f"The share of all requests that {which}.",
        lambda rows: _over(rows[f"requests_{count}"], rows["requests"]),
        unit=FRACTION,
        within=SHARE,
        needs=(OUTCOMES,),
        by_app=True,
        noun=words.capitalize(),
        whole="requests",
        heading=f"{words} %",
        word=count,
        **facts,
    )


def _latency(statistic: str, description: str) -> Measure:
    name = f"latency_{statistic}_ms"
    return Measure(
        name,
        description,
        itemgetter(name),
        unit="ms",
        within=NOT_NEGATIVE,
        better="lower",
        needs=(OUTCOMES,),
        by_app=True,
        headline=statistic in ("mean", "p95"),
        noun=f"Latency ({statistic})",
        heading=f"{statistic} latency ms",
        word=f"latency_{statistic}",
    )


def _limit(name: str, machines: str) -> Measure:
    """Return the share of the LP's prices that some machines hold."""
    return Measure(
        name,
        f"How much {machines} limit the network: their share of the value of all capacity.",
        lambda rows: column(rows, name),
        unit=FRACTION,
        within=SHARE,
        needs=(SCARCITY,),
        of_plan=True,
        noun=f"On {machines}",
        whole="the LP's prices",
        heading=f"on {machines} %",
        word=file_word(name.replace(OF_KIND, "limit_").removesuffix("_share")),
    )


def mode_share(mode: str) -> Measure:
    """Return the share of all requests that are served in one mode. Without the mode it is 0."""

    def compute(rows: pd.DataFrame) -> pd.Series:
        served = column(rows, SERVED_IN_MODE + mode).fillna(0)
        if mode == UNNAMED_MODE:
            served = served.where(rows["named_modes"] > 0, rows["requests_served"])
        return _over(served, rows["requests"])

    return replace(
        CATALOGUE[MODE_SHARE],
        name=MODE_SHARE + OF_MODE + mode,
        compute=compute,
        mode=mode,
        noun=f"Served in the mode {mode}",
        heading=f"in {mode} %",
        word=f"{MODE_SHARE}_{file_word(mode)}",
    )


def _net_saving_w(rows: pd.DataFrame) -> pd.Series:
    saved_mj = rows["realized_energy_mj"].astype(float).fillna(rows["saved_energy_mj"])
    return _over(saved_mj, rows["traffic_ms"]) - column(rows, "server_power_w")


_MEASURES = (
    Measure(
        "ratio",
        "The energy that the plan saves, as a share of the bound on what any schedule can save. "
        "Under `objective=jobs` both count the weight served instead.",
        itemgetter("ratio"),
        unit=FRACTION,
        within=SHARE,
        better="higher",
        needs=(BOUND,),
        of_plan=True,
        role=Role.SCORE,
        noun="Saved energy",
        whole="the LP bound",
    ),
    Measure(
        "saved_energy_mj",
        "The energy that the plan saves the devices.",
        itemgetter("saved_energy_mj"),
        unit="mJ",
        better="higher",
        of_plan=True,
        role=Role.AMOUNT,
        is_total=True,
        noun="Saved energy",
        heading="saved mJ",
        word="energy",
    ),
    Measure(
        OFFLOADED,
        "The share of all jobs that the plan offloads.",
        lambda rows: _over(rows["offloaded_jobs"], rows["jobs"]),
        unit=FRACTION,
        within=SHARE,
        better="higher",
        of_plan=True,
        over_time=True,
        noun="Jobs offloaded",
        word="offloaded",
    ),
    Measure(
        "runtime_s",
        "The time that the algorithm takes, including the LPs that it asks for.",
        itemgetter("runtime_s"),
        unit="s",
        within=NOT_NEGATIVE,
        better="lower",
        of_plan=True,
        is_total=True,
        role=Role.EFFORT,
        noun="Runtime",
        word="runtime",
    ),
    Measure(
        "realized_ratio",
        "The energy that an execution saves, as a share of the plan's bound. "
        "Under `objective=jobs` both count the weight served instead.",
        itemgetter("realized_ratio"),
        unit=FRACTION,
        within=(-math.inf, 1.0),  # A job that fails loses the energy of its radio.
        better="higher",
        needs=(BOUND, EXECUTIONS),
        role=Role.SCORE,
        noun="Saved energy as realized",
        whole="the LP bound",
        word="realized",
    ),
    Measure(
        "realized_energy_mj",
        "The energy that the devices save when the schedule is executed.",
        itemgetter("realized_energy_mj"),
        unit="mJ",
        better="higher",
        needs=(EXECUTIONS,),
        role=Role.AMOUNT,
        is_total=True,
        noun="Saved energy as realized",
        heading="realized mJ",
        word="realized_energy",
    ),
    Measure(
        "miss_share",
        "The share of the offloaded jobs that miss their deadline.",
        lambda rows: _over(rows["missed"], rows["on_time"] + rows["local"] + rows["missed"]),
        unit=FRACTION,
        within=SHARE,
        better="lower",
        needs=(EXECUTIONS,),
        role=Role.RISK,
        noun="Missed",
        whole="offloaded jobs",
        word="missed",
    ),
    _share(
        "served", "are offloaded and on time", better="higher", role=Role.SERVICE, headline=True
    ),
    _share("on_time", "meet their deadline, wherever they run", better="higher", headline=True),
    *(_share(cause, which, better="lower", role=Role.CAUSE) for cause, which in _CAUSES.items()),
    Measure(
        WEIGHT,
        "The sum of the served requests' weights, divided by the number of all requests.",
        lambda rows: _over(rows["weight_of_served"], rows["requests"]),
        unit="",
        within=NOT_NEGATIVE,
        better="higher",
        needs=(OUTCOMES, WEIGHTS),
        headline=True,
        noun="Weight served per request",
        heading="weight per request",
    ),
    Measure(
        MODE_SHARE,
        "The share of all requests that are served in one mode. "
        "Ask for it as `mode_share.mode.NAME`.",
        lambda rows: pd.Series(math.nan, rows.index),  # Only a named mode has a value.
        unit=FRACTION,
        within=SHARE,
        needs=(OUTCOMES,),
        noun="Served in each mode",
        whole="requests",
    ),
    _latency("mean", "The mean time from a job's release to its result."),
    *(
        _latency(f"p{n}", f"The time from release to result that {n} % of the jobs do not exceed.")
        for n in PERCENTILES
    ),
    Measure(
        "server_load",
        "The mean share of the servers' units that are in use during the traffic.",
        itemgetter("load_share"),
        unit=FRACTION,
        within=SHARE,
        needs=(OUTCOMES,),
        headline=True,
        over_time=True,
        noun="Servers' units in use",
        heading="server load %",
    ),
    Measure(
        "server_power_w",
        "The servers' mean power during the traffic. "
        "A server's power rises with its load, from `idle_w` to `peak_w`.",
        lambda rows: column(rows, "server_power_w"),
        unit="W",
        within=NOT_NEGATIVE,
        better="lower",
        needs=(WATTS, OUTCOMES),
        headline=True,
        noun="Servers' power",
        heading="servers W",
        word="server_power",
    ),
    Measure(
        "net_saving_w",
        "The energy that the devices save per second of traffic, minus the servers' power. "
        "It may be negative.",
        _net_saving_w,
        unit="W",
        better="higher",
        needs=(WATTS, OUTCOMES),
        headline=True,
        noun="Devices' saving less servers' power",
        heading="net saving W",
        word="net_saving",
    ),
    Measure(
        "cost",
        "The sum of the servers' prices, in your currency.",
        lambda rows: column(rows, "cost"),
        unit="",
        within=NOT_NEGATIVE,
        better="lower",
        needs=(PRICES, OUTCOMES),
        of_plan=True,
        headline=True,
        noun="Cost of the servers",
    ),
    Measure(
        "decision_p99_ms",
        "The 99th percentile of the time that an online algorithm takes to answer one call.",
        itemgetter("decision_p99_ms"),
        unit="ms",
        within=NOT_NEGATIVE,
        better="lower",
        of_plan=True,
        noun="Time to decide (p99)",
        word="decision_p99",
    ),
    _limit(UPLINKS, "uplinks"),
    _limit(DOWNLINKS, "downlinks"),
    _limit(SERVERS, "servers"),
)
CATALOGUE = {measure.name: measure for measure in _MEASURES}


def is_measure(name: str) -> bool:
    """Return whether a name is meant as a built-in measure's, whether or not a sweep has it."""
    return name.startswith(DETAILS) or name.partition(".")[0] in CATALOGUE


def measure_named(name: str, where: str = "", own: OwnMeasures | None = None) -> Measure:
    """Return a built-in measure or one of `own`. `where` is the option that gave the name."""
    own = own or {}
    if name in own:
        return own[name]
    whole = name.partition(".")[0]
    require(whole not in own, f"{name}: {_NOT_BY_APP}")
    if not is_measure(name):
        raise unknown(
            "measure", name.partition(OF_APP)[0].removesuffix(EACH_APP), [*CATALOGUE, *own], where
        )
    return _built_in(name, where)


@cache
def _built_in(name: str, where: str) -> Measure:
    if name.startswith(DETAILS):
        description = "A number that the algorithm reported."
        word = file_word(name.replace(".", "_", 1))
        return Measure(
            name,
            description,
            lambda rows: column(rows, name),
            unit="",
            of_plan=True,
            is_total=True,
            heading=name,
            word=word,
        )
    if name.startswith(OF_KIND):
        return _limit(name, f"{name.removeprefix(OF_KIND)} servers")
    if name.partition(".")[0] == MODE_SHARE:
        mode = name.removeprefix(MODE_SHARE + OF_MODE)
        require(mode not in ("", name), f"{name}: name a mode, as {MODE_SHARE}{OF_MODE}NAME.")
        return mode_share(mode)
    whole, of_app, app = name.partition(OF_APP)
    if not of_app and name.endswith(EACH_APP):
        whole = name.removesuffix(EACH_APP)
        of_app = EACH_APP
        app = "each application"
    if whole not in CATALOGUE:
        raise unknown("measure", whole, CATALOGUE, where)
    if not of_app:
        return CATALOGUE[name]
    require(CATALOGUE[whole].by_app, f"{name}: {_NOT_BY_APP}")
    return replace(CATALOGUE[whole].of_app(app), name=name)


def measures_named(names: Iterable[str] | None, *manifests: Manifest) -> list[Measure]:
    """Return the measures that the option `--measure` names, among them some sweeps' own."""
    own = own_of(*manifests)
    return distinct(measure_named(name, "--measure", own) for name in names or ())


def causes() -> list[Measure]:
    """Return the shares that, with the served one, add up to all requests."""
    return [measure for measure in CATALOGUE.values() if measure.role is Role.CAUSE]


def with_role(role: Role, realized: bool = False) -> Measure:
    """Return the measure that has a role on the plan, or else in executions."""
    candidates = (each for each in CATALOGUE.values() if each.role is role)
    return next(each for each in candidates if (EXECUTIONS in each.needs) == realized)


def distinct(measures: Iterable[Measure]) -> list[Measure]:
    """Return each measure once, in the order given."""
    return list({measure.name: measure for measure in measures}.values())


def names_for(name: str, among: Iterable[str]) -> list[str]:
    """Return the name, or for `NAME.each_app` those `among` some names that it stands for."""
    if not name.endswith(EACH_APP):
        return [name]
    prefix = name.removesuffix(EACH_APP) + OF_APP
    return [each for each in among if each.startswith(prefix)] or [name]
