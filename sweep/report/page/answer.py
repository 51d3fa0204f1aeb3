"""What a report opens with: the best algorithm, its lead over the next, and what was left out."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sweep.analysis.measures.available import aim_of
from sweep.analysis.measures.measure import Measure
from sweep.analysis.measures.observations import PLAN, setting_text, varying, with_start_rule
from sweep.analysis.runs import MODES, Runs
from sweep.analysis.statistics.common_settings import mean_of, paired_difference
from sweep.analysis.statistics.estimates import INTERVAL, Estimate, IntervalHeadings
from sweep.analysis.statistics.means import compared
from sweep.analysis.summary import first_mode_caveats
from sweep.report.page.item import Item, of_objective
from sweep.report.page.topics.modes import choosing_sentences
from sweep.report.titles import title_of

SECTION = "Ranking"
MOST_RANKED = 8
MOST_NAMED = 6
_LEAD_INTERVAL = IntervalHeadings("lead from", "lead to")
_NEEDED = ["label", "algorithm", "value", "planned", "unit", "stratum", "trial_id"]


class Answer(NamedTuple):
    """A few sentences, and a small table for each objective."""

    sentences: list[str]
    tables: list[Item]


class Place(NamedTuple):
    """A variant's standing under one setting. `lead` is how far the best is ahead of it."""

    label: str
    algorithm: str
    mean: Estimate
    planned: float
    lead: Estimate


def answer_of(runs: Runs, hidden: Sequence[str] = ()) -> Answer:
    """Rank the variants by what they realize, or with no executions by what they plan."""
    answer = Answer([], [])
    notes: list[str] = []
    objectives = runs.by_objective()
    for number, (objective, own) in enumerate(objectives.items()):
        found = _ranked(own, notes)
        if MODES in own.axes:
            found.sentences.append(
                "These figures are means over all choices of modes, and do not compare those."
            )
            found.sentences.extend(choosing_sentences(own))
        found.sentences.extend(first_mode_caveats(own))
        if len(objectives) > 1:
            found.sentences[0] = f"Under objective={objective}: {found.sentences[0]}"
        answer.sentences.extend(found.sentences)
        answer.tables.extend(of_objective(each, objective, number) for each in found.tables)
    answer.sentences.append(" ".join(left_out(runs, hidden, notes)) or "No run was left out.")
    return answer


def left_out(runs: Runs, hidden: Sequence[str], notes: Sequence[str] = ()) -> Iterator[str]:
    """Yield a sentence on each kind of run that the ranking does not count."""
    if hidden:
        yield f"Hidden by --algorithms: {_some(hidden)}."
    failed = runs.frame.loc[runs.frame["status"] != "ok", "label"]
    if len(failed):
        yield f"Left out, since they failed: {len(failed):,} runs of {_some(failed.unique())}."
    draws = runs.failed_draws["label"]
    if len(draws):
        whose = _some(draws.unique())
        yield f"Left out: each execution with a failed draw ({len(draws):,} draws of {whose})."
    yield from dict.fromkeys(filter(None, notes))


def _some(names: Sequence[str]) -> str:
    named = list(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        named.append(f"and {len(names) - MOST_NAMED:,} more")
    return "; ".join(named)


def _ranked(runs: Runs, notes: list[str]) -> Answer:
    """Return the answer under one objective, and add to `notes` what it leaves out."""
    realized = bool(len(runs.executed))
    rows = runs.executed if realized else runs.ok
    score = aim_of(rows, realized)
    known = score.shown(rows)
    if known.empty:
        return Answer(["No run has a result to rank yet."], [])
    comparable = compared(runs, known)
    if not comparable.shared:
        return Answer([f"There is no ranking. {comparable.note}"], [])
    if unknown := len(rows) - len(known):
        notes.append(f"Left out, since they have no {score.name}: {unknown:,} runs.")
    if idle := [label for label in runs.ok["label"].unique() if label not in set(rows["label"])]:
        notes.append(f"Not ranked, since they have no execution: {_some(idle)}.")
    notes.append(comparable.note)
    plan = aim_of(rows)
    rows = comparable.rows.assign(planned=plan.scale * plan.compute(comparable.rows))
    keys = varying(runs.executed) if realized else []
    rankings = {
        "" if setting == PLAN else setting_text(own.iloc[0], keys or None): _places(own, score)
        for setting, own in rows.groupby("setting")
    }
    title = title_of(score, realized)
    unit = score.difference_unit or score.heading
    pairs = f"Leads are paired differences, in {unit}, with 95 % intervals."
    if len(rankings) > 1:
        caption = f"{title}: the best under each execution setting, and the next."
        table = Item(SECTION, "ranking", caption, _winners(rankings, score), [pairs])
        return Answer(list(_of_settings(rankings, score)), [table])
    [(setting, places)] = rankings.items()
    sentences = list(_of_one(places, score, realized))
    if len(places) == 1:
        return Answer(sentences, [])
    caption = f"{title}, best first."
    remarks = [pairs]
    if realized:
        remarks.append(f"Executed with {setting}.")
    if len(places) > MOST_RANKED:
        remarks.append(f"These are {MOST_RANKED} of {len(places)}.")
    content = _table(places[:MOST_RANKED], score, realized)
    intervals = (INTERVAL, _LEAD_INTERVAL)
    table = Item(SECTION, "ranking", caption, content, remarks, title=title, intervals=intervals)
    return Answer(sentences, [table])


def _places(rows: pd.DataFrame, score: Measure) -> list[Place]:
    names = {
        row["label"]: with_start_rule(row, row["label"])
        for _, row in rows.drop_duplicates("label").iterrows()
    }
    each = dict(iter(rows[_NEEDED].groupby("label", sort=False)))
    means = {label: mean_of(own, "value", score.shown_within) for label, own in each.items()}
    order = sorted(means, key=lambda label: -means[label].mean)
    return [
        Place(
            names[label],
            each[label]["algorithm"].iloc[0],
            means[label],
            mean_of(each[label], "planned").mean,
            paired_difference(each[order[0]], each[label], "trial_id")[0],
        )
        for label in order
    ]


def _number(value: float, score: Measure, decimals: int = 1) -> str:
    """Return a value as text. A weight has no unit, and may be of any size."""
    return f"{value:z.{decimals}f}" if score.unit else f"{value:z.4g}"


def _amount(value: float, score: Measure) -> str:
    return f"{_number(value, score)} {score.shown_unit or score.heading}"


def _is_clear(lead: Estimate) -> bool:
    return lead.low > 0


def _lead(other: Place, score: Measure) -> str:
    mean, low, high, size = other.lead
    if not size:
        return f"shares no trial with {other.label}"
    text = f"leads {other.label} by {_number(mean, score, 2)} {score.difference_unit}".rstrip()
    if math.isnan(low):
        return f"{text}, on too few trials for an interval"
    text += f" (paired; 95 % interval {_number(low, score, 2)} to {_number(high, score, 2)})"
    if high < 0:
        return f"{text}: it is behind on the trials that both solved"
    if low <= 0:
        return f"{text}. That is within the margin of error: they cannot be told apart"
    return text


def _of_one(places: list[Place], score: Measure, realized: bool) -> Iterator[str]:
    best, *others = places
    result = f"{'realizes' if realized else 'plans'} {_amount(best.mean.mean, score)}"
    if not others:
        yield f"{best.label} is the only algorithm here. It {result}."
        return
    standing = "is best" if _is_clear(others[0].lead) else "has the highest mean"
    yield f"{best.label} {standing}: it {result}."
    rival = next((each for each in others if each.algorithm != best.algorithm), others[0])
    leads = f"It {_lead(others[0], score)}."
    if rival is not others[0]:
        leads += f" Of other algorithms, it {_lead(rival, score)}."
    yield leads
    planner = max(places, key=lambda each: each.planned)
    if not realized:
        yield "No schedule was executed, so these are plans. Add execution=noisy to test them."
    elif planner is not best:
        yield (
            f"{planner.label} plans most, {_amount(planner.planned, score)}, but realizes "
            f"{_number(planner.mean.mean, score)} and takes place "
            f"{places.index(planner) + 1} of {len(places)}."
        )


def _of_settings(rankings: dict[str, list[Place]], score: Measure) -> Iterator[str]:
    wins: dict[str, list[str]] = {}
    for setting, places in rankings.items():
        wins.setdefault(places[0].label, []).append(setting)
    count = len(rankings)
    if len(wins) == 1:
        ends = sorted(places[0].mean.mean for places in rankings.values())
        span = f"{_number(ends[0], score)} to {_amount(ends[-1], score)}"
        yield f"{next(iter(wins))} realizes most under all {count} execution settings: {span}."
    else:
        yield "Which algorithm realizes most depends on the execution setting."
        each = [f"{label} with {_some(settings)}." for label, settings in wins.items()]
        if len(each) > MOST_NAMED:
            each = [*each[:MOST_NAMED], "The table has all."]
        yield " ".join(each)
    seconds = {setting: places[1] for setting, places in rankings.items() if len(places) > 1}
    if seconds:
        closest = min(seconds, key=lambda setting: seconds[setting].lead.mean)
        yield f"The least lead is with {closest}, where the best {_lead(seconds[closest], score)}."
    if unclear := [setting for setting, place in seconds.items() if not _is_clear(place.lead)]:
        yield f"The best cannot be told from the next under {len(unclear)} of {count} settings."


def _table(places: list[Place], score: Measure, realized: bool) -> pd.DataFrame:
    leads = [(math.nan,) * 3, *(each.lead[:3] for each in places[1:])]
    rows = [(each.label, *each.mean[:3], *lead) for each, lead in zip(places, leads, strict=True)]
    heading = f"{'realized' if realized else 'planned'} {score.symbol or score.heading}"
    columns = ["algorithm", heading, *INTERVAL, "the best's lead", *_LEAD_INTERVAL]
    table = pd.DataFrame(rows, columns=columns)
    if realized:
        table[f"planned {score.symbol or score.heading}"] = [each.planned for each in places]
    return table


def _winners(rankings: dict[str, list[Place]], score: Measure) -> pd.DataFrame:
    rows = []
    for setting, (best, *others) in rankings.items():
        second = (others[0].label, *others[0].lead[:3]) if others else ("", *[math.nan] * 3)
        rows.append((setting, best.label, best.mean.mean, *second))
    columns = [
        "setting",
        "best",
        f"realized {score.symbol or score.heading}",
        "next",
        "lead",
        *INTERVAL,
    ]
    return pd.DataFrame(rows, columns=columns)
