"""The catalogue's measures of one execution that no sweep holds."""

import numpy as np
import pandas as pd

from emjs_core.execution.outcome import Execution, counted
from sweep.analysis.measures.available import measures_in
from sweep.analysis.measures.totals import totals
from sweep.store.tables.outcomes import outcome_rows
from sweep.store.tables.packing import pack, unpack
from sweep.store.tables.rows import score_columns
from sweep.store.tables.schema import SCHEMAS


def observation_of(execution: Execution, planned_mj: float | None = None) -> pd.DataFrame:
    """Return the one observation that all of an execution's draws make."""
    draws = len(execution.missed)
    traffic, service = counted(execution)
    packed = pack([[outcome_rows({}, range(draws), traffic, service)]])
    counts = totals([(np.zeros(draws, int), unpack([packed], ["outcomes"])["outcomes"])], 1)
    facts = dict.fromkeys([*SCHEMAS["results"].names, *SCHEMAS["executions"].names], np.nan)
    facts |= {name: values.mean() for name, values in score_columns(execution).items()}
    facts |= {"jobs": len(traffic.app), "offloaded_jobs": len(execution.outcomes)}
    facts["saved_energy_mj"] = np.nan if planned_mj is None else planned_mj
    return pd.concat([pd.DataFrame([facts]), counts], axis=1)


def values_in(observation: pd.DataFrame) -> dict[str, float]:
    """Return each measure that one observation gives, by name."""
    values = {
        each.name: float(each.compute(observation).iloc[0]) for each in measures_in(observation)
    }
    return {name: value for name, value in values.items() if np.isfinite(value)}
