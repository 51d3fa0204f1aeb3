"""One trial, start to finish. This is the code that runs inside the sandbox."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

from emjs_core.algorithms.planning import Planning
from emjs_core.algorithms.result import InfeasibleError
from emjs_core.algorithms.solving import run_algorithm
from emjs_core.execution.executor import Executor
from emjs_core.execution.traffic import Traffic, traffic_of
from emjs_core.lp.scarcity import limit_shares
from emjs_core.lp.shared import SharedLps
from emjs_core.model.jobset import parse_jobset, with_table
from emjs_core.model.objective import Objective
from emjs_core.model.schedule import Schedule
from emjs_core.scenario.network.city import City, build_city
from emjs_core.scenario.network.cloud import site_count
from emjs_core.scenario.overview import uncovered_share
from emjs_core.scenario.workloads.sampling import Generated
from emjs_core.scenario.workloads.utilization import utilization
from emjs_core.support.errors import InputError
from sweep.plan.data_files import with_plugin
from sweep.plan.identity import jobset_digest
from sweep.plan.jobsets import generate_with
from sweep.plan.work import Measuring, SavedLps, TrialFacts, Variant, VariantKey, Work, WorkSettings
from sweep.store.tables.packing import Block
from sweep.store.tables.rows import (
    failed_draw_rows,
    failed_value_rows,
    failure_rows,
    job_rows,
    plan_rows,
    result_rows,
    trial_rows,
)
from sweep.workers.errors import describe
from sweep.workers.executing import execute, react
from sweep.workers.measuring import Measurer

_city = lru_cache(maxsize=1024)(build_city)


class Stage(NamedTuple):
    """One finished stage: the trial's own row, a run, all executions, a measuring or a reaction."""

    rows: list[Block]
    known: TrialFacts
    variants: int
    """This many of the work's variants have now succeeded or failed."""
    lps: SavedLps | None = None
    """If this stage solved an LP, these are all of the trial's solutions so far."""
    schedule: Schedule | None = None
    """The run's schedule is passed on only if it is to be executed."""
    executed: bool = False
    """This is true once the work's executions have succeeded or failed."""
    execution_error: str | None = None
    """If the executions failed, this says why."""
    reactions: int = 0
    """This many draws of algorithms that react have now succeeded or failed."""
    bound_weight: float | None = None
    """A run for the objective `jobs` has this bound."""
    measurings: int = 0
    """This many of the work's measurings have now succeeded or failed."""
    to_measure: tuple[Measuring, ...] = ()
    """A reaction adds these to the work."""


def after(work: Work, stage: Stage) -> Work:
    """Return what is left of the work."""
    made: dict[VariantKey, Schedule] = {}
    bounds: dict[VariantKey, float | None] = {}
    if stage.schedule is not None:
        ran = work.variants[0]
        made[ran.key] = stage.schedule
        if ran.planning.objective == "jobs":
            bounds[ran.key] = stage.bound_weight
    failed = [variant for variant in work.variants[: stage.variants] if variant.key not in made]
    reactions = work.reactions[stage.reactions :]
    measurings = stage.to_measure + work.measurings[stage.measurings :]
    if failed:
        keys = {variant.key for variant in failed}
        reactions = tuple(each for each in reactions if each[0] not in failed)
        measurings = tuple(each for each in measurings if each.request.variant not in keys)
    return replace(
        work,
        reactions=reactions,
        measurings=measurings,
        variants=work.variants[stage.variants :],
        known=stage.known,
        executions=() if stage.executed else work.executions,
        schedules=work.schedules | made,
        bound_weights=work.bound_weights | bounds,
        saved_lps=stage.lps or work.saved_lps,
    )


def run_trial(work: Work, settings: WorkSettings, shared: Mapping[str, Any]) -> Iterator[Stage]:
    """Yield the preparation, which may have no rows, each variant's run, and all that follows."""
    try:
        generated = _jobset_of(work, settings, shared)
        jobset = generated.jobset
        paths = generated.paths
        traffic = traffic_of(
            jobset, generated.no_device, generated.duration_ms, generated.warm_up_slots
        )
        traffic = traffic._replace(detailed=bool(work.measures))
        lps, known, rows = _prepare(work, generated, settings, shared)
        planned_on = cache(partial(_planned_on, lps))
        bounds: dict[Objective, float | None] = {"energy": known.bound_mj, "jobs": None}
        if settings.bound and any(each.planning.objective == "jobs" for each in work.variants):
            bounds["jobs"] = planned_on(Planning(objective="jobs")).bound().upper_mj
    except Exception as error:
        yield failed_trial(work, "error", describe(error))
        return
    solved = len(work.saved_lps.solutions) if work.saved_lps else 0

    def stage(rows: list[Block], variants: int, schedule: Schedule | None = None) -> Stage:
        nonlocal solved
        added = len(lps.solutions) != solved
        solved = len(lps.solutions)
        saved = SavedLps(known.jobset_hash or "", lps.solutions) if added else None
        schedule = schedule if work.executions or work.reactions or work.measurings else None
        return Stage(rows, known, variants, saved, schedule, bound_weight=bounds["jobs"])

    done = stage(rows, 0)
    yield done
    work = after(work, done)
    for variant in work.variants:
        bound = bounds[variant.planning.objective]
        rows, schedule = _run(work, variant, planned_on, traffic, bound, shared)
        done = stage(rows, 1, schedule)
        yield done
        work = after(work, done)
    executor = cache(partial(Executor, jobset, paths, traffic))
    if work.executions:
        try:
            done = Stage(execute(work, executor(), shared), known, 0, executed=True)
        except Exception as error:
            done = failed_trial(work, "error", describe(error))
        yield done
        work = after(work, done)
    measurer = cache(lambda: Measurer(executor(), shared))
    while work.measurings or work.reactions:
        try:
            if work.measurings:
                done = Stage(measurer().next_rows(work), known, 0, measurings=1)
            else:
                seen = planned_on(work.reactions[0][0].planning).jobset
                rows, to_measure = react(work, seen, executor(), shared)
                done = Stage(rows, known, 0, reactions=1, to_measure=to_measure)
        except (Exception, SystemExit) as error:
            done = failed_run(work, *_failure(error))
        yield done
        work = after(work, done)


def failed_run(work: Work, status: str, error: str) -> Stage:
    """Return the rows that record a failure of the next run, measuring or reaction."""
    assert work.known
    if work.variants:
        return Stage(failure_rows(work.trial, work.variants[:1], status, error), work.known, 1)
    if work.measurings:
        measure, request, _ = work.measurings[0]
        rows = failed_value_rows(work.trial, measure, request, status, error)
        return Stage(rows, work.known, 0, measurings=1)
    request = work.reactions[0][1]
    rows = failed_draw_rows(work.trial, request, status, error)
    for measure in request.measures:
        cause = f"the algorithm failed in the draw: {error}"
        rows += failed_value_rows(work.trial, measure, request, status, cause)
    return Stage(rows, work.known, 0, reactions=1)


def failed_trial(work: Work, status: str, error: str) -> Stage:
    """Return the rows that record a failure of everything that `work` still needs."""
    rows = [] if work.known else trial_rows(work.trial, error)
    rows += failure_rows(work.trial, work.variants, status, error)
    known = work.known or TrialFacts(None, None)
    lost = error if work.schedules else None
    return Stage(
        rows,
        known,
        len(work.variants),
        executed=True,
        execution_error=lost,
        reactions=len(work.reactions),
        measurings=len(work.measurings),
    )


def _city_of(work: Work, shared: Mapping[str, Any]) -> City | None:
    scenario = work.trial.point.scenario
    return _city(scenario, shared[work.files_key]) if scenario and work.files_key else None


def _failure(error: BaseException) -> tuple[str, str]:
    """Return the status and the message of a run that raised."""
    if isinstance(error, InfeasibleError):
        return "infeasible", str(error)
    return "error", describe(error)


def _jobset_of(work: Work, settings: WorkSettings, shared: Mapping[str, Any]) -> Generated:
    city = _city_of(work, shared)
    workload = work.trial.point.workload
    if city and workload:
        generator = work.trial.point.generator
        return generate_with(generator, city, workload, work.trial.seed, shared, settings.time_s)
    return Generated(with_table(parse_jobset(work.text or "", str(work.trial.path))), None)


def _prepare(
    work: Work, generated: Generated, settings: WorkSettings, shared: Mapping[str, Any]
) -> tuple[SharedLps, TrialFacts, list[Block]]:
    for variant in (*work.running, *work.measures):
        with suppress(Exception):  # Imports are not the plug-in's time. Its stage reports errors.
            with_plugin(variant, shared, type)
    jobset = generated.jobset
    fingerprint = jobset_digest(jobset)
    saved = work.saved_lps
    solutions = saved.solutions if saved and saved.jobset_hash == fingerprint else None
    lps = SharedLps(jobset, settings.lp, solutions)
    if work.known:
        if work.known.jobset_hash not in (None, fingerprint):
            raise InputError(
                "the jobset differs from the one that this trial's stored results used, so a "
                "library or a file has changed. Choose another output."
            )
        return lps, TrialFacts(work.known.bound_mj, fingerprint), []
    uplink, compute = utilization(lps.problem, generated.duration_ms, site_count(jobset))
    measured: dict[str, Any] = {"uplink_utilization": uplink, "compute_utilization": compute}
    measured["unserved_arrivals"] = generated.unserved
    measured["server_units"] = sum(server.units for server in jobset.servers)
    if city := _city_of(work, shared):
        measured["uncovered_share"] = uncovered_share(city)
        # A sites file decides these, whatever the settings say.
        measured["scenario.access_points"] = len(city.access_points)
        measured["scenario.servers"] = len(city.edge_servers)
    if settings.bound:
        full = lps.bound()
        measured |= {"bound_mj": full.upper_mj, "bound_gap": full.gap}
        measured |= {"bound_runtime_s": full.runtime_s}
        if shares := limit_shares(jobset, full):
            measured["limit_shares"] = json.dumps(shares, separators=(",", ":"))
    rows = trial_rows(work.trial, None, jobs=len(jobset.jobs), jobset_hash=fingerprint, **measured)
    if settings.store_jobs:
        rows += job_rows(work.trial, jobset, generated.paths)
    return lps, TrialFacts(measured.get("bound_mj"), fingerprint), rows


def _planned_on(true: SharedLps, planning: Planning) -> SharedLps:
    copy = planning.checked_copy_of(true.jobset)
    return true if copy is true.jobset else SharedLps(copy, true.settings)


def _run(
    work: Work,
    variant: Variant,
    planned_on: Callable[[Planning], SharedLps],
    traffic: Traffic,
    bound: float | None,
    shared: Mapping[str, Any],
) -> tuple[list[Block], Schedule | None]:
    trial = work.trial
    prices = work.prices.get(variant)
    if refusal := work.refusals.get(variant):
        return failure_rows(trial, [variant], "error", refusal), None
    try:
        run = partial(
            run_algorithm,
            variant.source.name,
            lps=planned_on(variant.planning),
            seed=trial.seed,
            prices=prices,
            true_jobset=traffic.jobset,
            objective=variant.planning.objective,
        )
        result = with_plugin(variant, shared, run)
        rows = result_rows(trial, variant, result, bound)
        rows += plan_rows(trial, variant.key, traffic, result.schedule, result.operations)
        return rows, result.schedule
    except (Exception, SystemExit) as error:
        return failure_rows(trial, [variant], *_failure(error)), None
