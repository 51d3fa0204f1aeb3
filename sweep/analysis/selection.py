"""The runs that one config asks for. A folder may hold others, from other commands."""

from typing import Any, NamedTuple

import pandas as pd

from sweep.analysis.measures.observations import NOISE, PLAN
from sweep.plan.setting import Setting
from sweep.plan.trials import Plan
from sweep.plan.work import VariantKey


class Selection(NamedTuple):
    """One variant's runs on some trials, as planned or in the first `draws` of one setting."""

    trial_ids: list[str]
    variant: VariantKey
    setting: Setting | None
    draws: int

    @classmethod
    def of_plan(cls, plan: Plan) -> "Selection":
        """Return the runs of a plan with one variant and at most one setting."""
        [variant] = plan.variants
        trial_ids = [trial.id for trial, _ in plan.trials()]
        setting = next(iter(plan.settings), None)
        return cls(trial_ids, variant.key, setting, plan.config.execution.draws)

    @classmethod
    def from_facts(cls, facts: dict[str, Any]) -> "Selection":
        """Return the selection that gave these `facts`."""
        setting = Setting(**facts["execution"]) if facts["execution"] else None
        variant = facts["algorithm"], facts["params"]
        return cls(facts["trial_ids"], variant, setting, facts["draws"])

    def facts(self) -> dict[str, Any]:
        """Return it as plain data."""
        algorithm, params = self.variant
        return {
            "trial_ids": self.trial_ids,
            "algorithm": algorithm,
            "params": params,
            "execution": self.setting._asdict() if self.setting else None,
            "draws": self.draws,
        }

    def has_runs(self, rows: pd.DataFrame) -> pd.Series:
        """Return whether each row is of one of its runs, under any setting."""
        algorithm, params = self.variant
        is_variant = (rows["algorithm"] == algorithm) & (rows["params"] == params)
        return is_variant & rows["trial_id"].isin(self.trial_ids)

    def has(self, observations: pd.DataFrame) -> pd.Series:
        """Return whether each observation is of one of its runs, under its setting."""
        kept = self.has_runs(observations)
        if self.setting is None:
            return kept & (observations["setting"] == PLAN)
        kept &= observations["ran"] == self.setting.start
        for key in NOISE:
            value = getattr(self.setting, key)
            kept &= observations[key].isna() if value is None else observations[key] == value
        return kept
