"""What a plan asks for that a folder does not hold yet."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from sweep.plan.trials import Plan
from sweep.plan.work import TrialFacts, Work


@dataclass
class Stored:
    """The trials in a folder, and which runs each has."""

    trials: dict[str, TrialFacts] = field(default_factory=dict)
    runs: defaultdict[tuple[str, str], set[str]] = field(default_factory=lambda: defaultdict(set))
    """Trial ids, by algorithm and parameters."""


class Backlog:
    """The missing work, counted once and listed on demand.

    Attributes
    ----------
    trials, runs
        How much is missing.
    outside
        How many stored trials the plan does not ask for.
    """

    def __init__(self, plan: Plan, stored: Stored) -> None:
        self.plan, self.stored = plan, stored
        self.trials = self.runs = self.new_trials = 0
        for work in self:
            self.trials += 1
            self.runs += len(work.variants)
            self.new_trials += work.known is None
        self.outside = len(stored.trials) - (plan.size - self.new_trials)

    def __iter__(self) -> Iterator[Work]:
        runs, trials = self.stored.runs, self.stored.trials
        for trial, variants in self.plan.trials():
            missing = tuple(v for v in variants if trial.id not in runs.get(v.key, ()))
            if missing or trial.id not in trials:
                yield Work(trial, missing, trials.get(trial.id))

    def totals(self) -> dict[str, int]:
        """Return how many rows the folder will hold when the work is done."""
        stored_runs = sum(map(len, self.stored.runs.values()))
        return {
            "trials": len(self.stored.trials) + self.new_trials,
            "results": stored_runs + self.runs,
        }
