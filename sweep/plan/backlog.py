"""What a plan asks for that a folder does not hold yet."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from sweep.plan.executions import draw_ranges
from sweep.plan.setting import Setting
from sweep.plan.trials import Plan
from sweep.plan.work import (
    ExecutionRequest,
    Measuring,
    Trial,
    TrialFacts,
    Variant,
    VariantKey,
    Work,
)

DRAWS_PER_MEASURING = 20
"""A user's measure gets one time limit for so many draws of a run, and a crash costs them all."""


def values_key(measure: str, version: str) -> str:
    """Return what stands for a table in `Stored.draws`, for the values of a user's measure."""
    return f"{measure} {version}"


@dataclass
class Stored:
    """The trials in a folder, which runs each has, and which executions those have."""

    trials: dict[str, TrialFacts] = field(default_factory=dict)
    runs: defaultdict[VariantKey, dict[str, str | None]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """By variant and trial id, this names the segment with the schedule. A failed run has none."""
    draws: defaultdict[tuple[str, VariantKey, Setting | None], dict[str, int]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """By table, variant and setting, and then by trial id, this has a bit for each stored draw."""
    bound_weights: defaultdict[str, dict[VariantKey, float | None]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """By trial id and variant, this is the bound of each run for the objective `jobs`."""

    @property
    def executions(self) -> int:
        """How many rows of `executions` there are."""
        own = (each for key, each in self.draws.items() if key[0] == "executions")
        return sum(bits.bit_count() for each in own for bits in each.values())

    def has_failed(self, trial_id: str, variant: VariantKey) -> bool:
        """Return whether a run is stored as a failure."""
        segments = self.runs.get(variant, {})
        return trial_id in segments and segments[trial_id] is None

    def bits(self, table: str, trial_id: str, variant: VariantKey, setting: Setting | None) -> int:
        """Return a bit for each draw of one run that a table holds."""
        return self.draws.get((table, variant, setting), {}).get(trial_id, 0)


class Backlog:
    """The missing work, counted once and listed on demand.

    Attributes
    ----------
    trials, runs, executions
        How much is missing.
    outside
        How many stored trials the plan does not ask for.
    learners
        By point id, the variants that have runs to do with learned prices.
    """

    def __init__(self, plan: Plan, stored: Stored) -> None:
        self.plan = plan
        self.stored = stored
        self.trials = self.runs = self.executions = self.new_trials = 0
        self.learners: defaultdict[str, set[Variant]] = defaultdict(set)
        for work in self:
            self.trials += 1
            self.runs += len(work.variants)
            self.executions += sum(
                len(each.draws) for each in work.requests if "executions" in each.tables
            )
            self.new_trials += work.known is None
            self.learners[work.trial.point.id].update(v for v in work.running if v.training)
        self.outside = len(stored.trials) - (plan.size - self.new_trials)

    def __iter__(self) -> Iterator[Work]:
        runs = self.stored.runs
        trials = self.stored.trials
        for trial, variants in self.plan.trials():
            missing = tuple(v for v in variants if trial.id not in runs.get(v.key, ()))
            requests = list(self._missing_executions(trial, variants))
            measurings = list(self._missing_values(trial, variants)) if self.plan.measures else []
            if missing or requests or measurings or trial.id not in trials:
                reacting = {variant.key: variant for variant in variants if variant.reacts}
                yield Work(
                    trial,
                    missing,
                    trials.get(trial.id),
                    tuple(each for each in requests if not _is_in_loop(each, reacting)),
                    _reactions(reacting, requests, measurings),
                    tuple(each for each in measurings if not _is_in_loop(each.request, reacting)),
                    bound_weights=self.stored.bound_weights.get(trial.id, {}),
                )

    def totals(self) -> dict[str, int]:
        """Return how many rows the folder will hold when the work is done, if no run fails."""
        stored_runs = sum(map(len, self.stored.runs.values()))
        return {
            "trials": len(self.stored.trials) + self.new_trials,
            "results": stored_runs + self.runs,
            "executions": self.stored.executions + self.executions,
        }

    def _missing_executions(
        self, trial: Trial, variants: tuple[Variant, ...]
    ) -> Iterator[ExecutionRequest]:
        """Yield what either table of draws lacks. An older folder has no outcomes at all."""
        stored = self.stored
        for key in (variant.key for variant in variants):
            has_schedule = stored.runs.get(key, {}).get(trial.id)
            if has_schedule and not stored.bits("outcomes", trial.id, key, None):
                yield ExecutionRequest(key, None, range(1), ("outcomes",))
        for (key, setting), count in self.plan.draws(trial).items():
            if stored.has_failed(trial.id, key):
                continue
            scored = stored.bits("executions", trial.id, key, setting)
            counted = stored.bits("outcomes", trial.id, key, setting)
            lacking = {
                ("executions", "outcomes"): ((1 << count) - 1) & ~(scored | counted),
                ("executions",): counted & ~scored,
                ("outcomes",): scored & ~counted,
            }
            for tables, bits in lacking.items():
                for draws in draw_ranges(bits):
                    yield ExecutionRequest(key, setting, draws, tables)

    def _missing_values(self, trial: Trial, variants: tuple[Variant, ...]) -> Iterator[Measuring]:
        """Yield what users' measures lack. Those that lack the same draws come together."""
        stored = self.stored
        counts: list[tuple[VariantKey, Setting | None, int]] = [(v.key, None, 1) for v in variants]
        counts += [(*executed, count) for executed, count in self.plan.draws(trial).items()]
        for key, setting, count in counts:
            if stored.has_failed(trial.id, key):
                continue
            for first in range(0, count, DRAWS_PER_MEASURING):
                wanted = (1 << min(count, first + DRAWS_PER_MEASURING)) - (1 << first)
                for measure in self.plan.measures:
                    values = values_key(measure.source.name, measure.version)
                    for draws in draw_ranges(wanted & ~stored.bits(values, trial.id, key, setting)):
                        yield Measuring(measure, ExecutionRequest(key, setting, draws, tables=()))


def _is_in_loop(request: ExecutionRequest, reacting: Mapping[VariantKey, Variant]) -> bool:
    """Return whether an algorithm must run in each of the request's draws."""
    return request.setting is not None and request.variant in reacting


def _reactions(
    reacting: Mapping[VariantKey, Variant],
    requests: list[ExecutionRequest],
    measurings: list[Measuring],
) -> tuple[tuple[Variant, ExecutionRequest], ...]:
    """Return each draw of an algorithm that reacts once, with all that lacks it."""
    measured = [each.request._replace(measures=(each.measure,)) for each in measurings]
    by_draw: dict[tuple[VariantKey, Setting | None, int], ExecutionRequest] = {}
    for request in (each for each in (*requests, *measured) if _is_in_loop(each, reacting)):
        for draw in request.draws:
            key = request.variant, request.setting, draw
            own = by_draw.get(key) or request._replace(draws=range(draw, draw + 1), measures=())
            by_draw[key] = own._replace(measures=own.measures + request.measures)
    return tuple((reacting[each.variant], each) for each in by_draw.values())
