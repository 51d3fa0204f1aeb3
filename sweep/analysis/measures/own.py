"""Users' own measures, as the catalogue's `Measure`s and as columns of the observations.

Workers compute their values, and the manifest has what each declares. So no view runs their code.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Literal

import pandas as pd

from sweep.analysis.measures.measure import FRACTION, Measure, column, file_word
from sweep.plan.measures import Declarations
from sweep.store.manifest.manifest import Manifest, declared_measures
from sweep.store.tables.schema import EXECUTION_SETTING

OWN = "measures."
"""This begins the name of the observations' column with one measure's means over the draws."""
DECLARED = "declared_measures"
"""This column has the declarations as JSON, so that any part of the observations has them."""

OwnMeasures = dict[str, Measure]


def own_measures(declarations: Declarations) -> OwnMeasures:
    """Return the measures that were declared, by name."""
    return {name: _measure(name, **declared) for name, declared in declarations.items()}


def own_of(*manifests: Manifest) -> OwnMeasures:
    """Return the measures that some sweeps declare."""
    return own_measures({k: v for each in manifests for k, v in declared_measures(each).items()})


def own_in(observations: pd.DataFrame) -> OwnMeasures:
    """Return the measures that the observations' sweep declares, whether known or not."""
    if DECLARED not in observations or observations.empty:
        return {}
    return own_measures(json.loads(observations[DECLARED].iloc[0]))


def own_columns(
    rows: pd.DataFrame, means: pd.DataFrame, declarations: Declarations
) -> pd.DataFrame:
    """Return the columns of the measures for some observations.

    `means` has a row for each `measure` and observation, with the `value` over its `valued` draws.
    A mean over only some draws would flatter, so an observation needs a value in each.
    """
    keys = [key for key in means if key not in ("measure", "value", "valued")]
    found = rows[[*keys, "draws"]].reset_index(names="row").merge(means, on=keys)
    found = found[found["valued"] == found["draws"].fillna(1)].set_index("row")
    columns = {OWN + name: found.loc[found["measure"] == name, "value"] for name in declarations}
    return pd.DataFrame(columns, rows.index, dtype=float).assign(
        **{DECLARED: json.dumps(declarations)}
    )


def own_caveats(
    observations: pd.DataFrame, among: Iterable[Measure] | None = None
) -> Iterator[str]:
    """Say of each user's measure, or of those `among` some, how many runs its means leave out."""
    own = own_in(observations)
    if among is not None:
        own = {each.name: each for each in among if each.name in own}
    noise = [key for key in EXECUTION_SETTING if key != "start"]
    for name, measure in own.items():
        rows = observations.drop_duplicates(["trial_id", "label", "ran", *noise])
        lacking = rows[measure.compute(rows).isna()]
        if len(lacking):
            yield (
                f"{name} has no value for {len(lacking):,} of {len(rows):,} runs or their "
                f"executions, under {', '.join(lacking['label'].unique())}. Its means leave those "
                "out. It failed there, or has not been computed yet."
            )


def _measure(
    name: str, description: str, unit: str, higher_is_better: bool | None, **_: object
) -> Measure:
    better: Literal["higher", "lower"] | None = None
    if higher_is_better is not None:
        better = "higher" if higher_is_better else "lower"
    words = name.removesuffix(f"_{unit.lower()}").replace("_", " ").strip()
    return Measure(
        name,
        description,
        lambda rows: column(rows, OWN + name),
        unit=unit,
        better=better,
        is_total=True,
        headline=True,
        noun=words[:1].upper() + words[1:],
        word=file_word(name),
        heading=f"{name} {'%' if unit == FRACTION else unit}".strip(),
    )
