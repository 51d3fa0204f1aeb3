"""What the parent run shows of a whole sweep: its metrics, and a description of them."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sweep.analysis.measures.measure import Measure
from sweep.analysis.measures.observations import setting_text
from sweep.analysis.measures.own import own_in
from sweep.analysis.runs import Runs
from sweep.analysis.stored_search import StoredSearch, stored_search
from sweep.analysis.summary import (
    caveats,
    executed_summary,
    planned_measures,
    planned_summary,
    realized_measures,
)
from sweep.report.page.answer import answer_of
from sweep.report.page.quantities import leading_setting
from sweep.report.page.search_opening import opening
from sweep.store.reader import SweepReader
from sweep.tracking.entries import safe_key

CAVEATS_TAG, WINNER_TAG = "emjs.caveats", "emjs.winner"
EXECUTED, WINNER = "executed.", "winner."
"""The metrics of the executions, and those of a search's winner, begin with these."""


class Overview(NamedTuple):
    """The parent's metrics and tags, and the paragraphs of its description."""

    metrics: dict[str, float]
    tags: dict[str, str]
    paragraphs: list[str]

    @property
    def markdown(self) -> str:
        """The description, in which no name that a user chose is taken for markup."""
        markup = r"[\\`*_\[\]{}()#+!|~.:@<>&-]"
        return "\n\n".join(
            re.sub(markup, lambda found: f"&#{ord(found[0])};", text) for text in self.paragraphs
        )


def overview_of(sweep: SweepReader, runs: Runs) -> Overview:
    """Return the answer that the report opens with, and each algorithm's means in the summary."""
    done, planned = len(runs.frame), sweep.manifest["planned"]["results"]
    metrics = {"progress": done / planned if done < planned else 1.0}
    metrics["trials"] = float(runs.frame["trial_id"].nunique())
    metrics["runs_failed"] = float(done - len(runs.ok))
    own = list(own_in(runs.observations).values())
    means = planned_summary(runs, own)
    overview = Overview(metrics, {CAVEATS_TAG: " ".join(caveats(runs, means))}, [])

    if search := stored_search(sweep):
        _add_search(overview, search)
    elif len(runs.ok):
        overview.paragraphs.append(" ".join(answer_of(runs).sentences))
    if len(runs.executed):
        _add_executions(overview, runs, own)
    else:
        overview.paragraphs.append(
            "Each algorithm's metrics are as planned: no run was executed under noise or faults."
        )
    # MLflow lists metrics as they were logged, so the plans follow what is realized.
    overview.metrics.update(_by_label(means.table, planned_measures(own)))
    return overview


def key_of(metric: str, label: str) -> str:
    """Return the key under which the parent has one variant's metric."""
    return safe_key(f"{metric}.{label}".replace("=", " "))


def _by_label(
    table: pd.DataFrame, measures: Sequence[Measure], prefix: str = ""
) -> Iterator[tuple[str, float]]:
    for measure in measures:
        for label, found in zip(table["label"], table[measure.name], strict=True):
            if math.isfinite(found.mean):
                yield key_of(f"{prefix}{measure.name}_mean", label), found.mean


def _add_executions(overview: Overview, runs: Runs, own: Sequence[Measure]) -> None:
    """Add what is realized under the setting that the report's figures show."""
    means = executed_summary(runs, own)
    table = means.table[means.table["setting"] == leading_setting(runs)]
    measures = realized_measures(own)
    scores = table[measures[0].name].map(lambda found: found.mean)
    best_first = table.loc[scores.sort_values(ascending=False).index]
    overview.metrics.update(_by_label(best_first, measures, EXECUTED))
    text = "Metrics such as ratio_mean.ALGORITHM are as planned, before noise and faults."
    if len(table):
        text += (
            f' Those that begin with "{EXECUTED}" are realized with {setting_text(table.iloc[0])}.'
        )
    if runs.executed["setting"].nunique() > 1:
        text += " That setting realizes least. The child runs have every setting."
    overview.paragraphs.append(" ".join([text, *means.notes]))


def _add_search(overview: Overview, search: StoredSearch) -> None:
    """Add the search's answer, and any winner's settings, cost and measures."""
    words = opening(search)
    overview.paragraphs.append(" ".join([f"{words['headline']}.", *words["lines"]]))
    overview.paragraphs.extend(f"Warning: {text}" for text in words["warnings"])
    scope = "Each algorithm's metrics are means over all points that were tried."
    if search.facts["best"] and search.leader:
        overview.tags[WINNER_TAG] = json.dumps(search.facts["best"], ensure_ascii=False)
        figures = {"cost": search.leader.get("cost")}
        for name, found in search.leader["measures"].items():
            figures[f"{name}_mean"] = found["mean"]
        for name, value in figures.items():
            if value is not None:
                overview.metrics[safe_key(WINNER + name)] = value
        jobsets = "fresh jobsets" if search.is_fresh else "the search's own jobsets"
        if search.facts.get("across"):
            jobsets += ", each in its worst case"
        scope = f'The metrics that begin with "{WINNER}" are the winner\'s, on {jobsets}. {scope}'
    overview.paragraphs.append(scope)
