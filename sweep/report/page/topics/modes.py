"""Where choosing among modes wins over a fixed choice, and which modes serve the requests."""

import json
import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import pandas as pd

from sweep.analysis.measures.available import modes_in
from sweep.analysis.measures.catalogue import CATALOGUE, MODE_SHARE, WEIGHT, mode_share, with_role
from sweep.analysis.measures.measure import Measure, Role
from sweep.analysis.measures.observations import PLAN
from sweep.analysis.runs import MODES, Runs, label_of
from sweep.analysis.statistics.common_settings import SEED, mean_of, paired_difference, tied_axes
from sweep.analysis.statistics.estimates import INTERVAL
from sweep.analysis.summary import first_mode_caveats
from sweep.console.formats import show
from sweep.report.figures.estimates import against_key
from sweep.report.figures.looks import Look
from sweep.report.figures.style import SERIES_COLOURS, add_footnote
from sweep.report.page.item import Item, numbered_name
from sweep.report.page.quantities import leading_setting, quantity
from sweep.report.page.topics.keys import RATE
from sweep.report.titles import Title
from sweep.report.wording import words

SECTION = "Modes"
BEST_FIXED = "best fixed"
MOST_SENTENCES = 4
_ROUNDING = 1e-9
_MARKERS = "s^Dv<>PXph"


def mode_items(runs: Runs) -> Iterator[Item]:
    """Yield what each choice of modes serves, the gain of choosing, and the modes' shares."""
    modes = modes_in(runs.observations)
    if len(modes) < 2:
        return
    view = _ByLoad(runs)
    if MODES in runs.axes:
        for measure in dict.fromkeys([CATALOGUE[WEIGHT], view.aim]):
            title = view.title(measure)
            caption = f"{title}, for each choice of modes."
            note = "Intervals are of 95 %."
            name = f"{measure.word}_by_choice"
            yield from view.items(name, caption, note, view.by_choice(measure), measure, title)
            gain = Title(f"Gain in {measure.noun.lower()}", title.unit, title.remark)
            caption = f"{gain}: choosing among modes, less the fixed choice that is best there."
            note = "Both met the same jobs, so the differences are paired, with 95 % intervals."
            name = f"{measure.word}_gain_of_choosing"
            yield from view.items(name, caption, note, view.gains(measure), measure, gain)
    share = CATALOGUE[MODE_SHARE]
    title = view.title(share)
    caption = f"{title}, where there is a choice."
    note = "The modes add up to the served share."
    yield from view.items("mode_shares", caption, note, view.shares(modes), share, title)


def choosing_sentences(runs: Runs) -> Iterator[str]:
    """Yield, for the first few algorithms, how choosing fares against the best fixed choice."""
    view = _ByLoad(runs)
    aim = view.aim
    gains = view.gains(aim)
    if gains.empty:
        return
    groups = list(gains.groupby(["algorithm", "series"], sort=False)[aim.name])
    for (label, choice), own in groups[:MOST_SENTENCES]:
        wins = sum(each.low > _ROUNDING for each in own)
        losses = sum(each.high < -_ROUNDING for each in own)
        means = sorted(each.mean for each in own)
        span = " to ".join(dict.fromkeys(f"{end:+z.3g}" for end in (means[0], means[-1])))
        yield (
            f"With {choice}, {label} is clearly ahead of its best fixed choice in {wins} of "
            f"{len(own)} settings, and clearly behind in {losses}. It gains {span} "
            f"{aim.symbol or aim.heading}."
        )
    if len(groups) > MOST_SENTENCES:
        yield f"The section {SECTION} has the other algorithms."


class _ByLoad:
    """Means at each load, with a panel for each variant and each setting of the other axes.

    A table has the columns `algorithm`, `panel` and `series`, the axes, and a column of `Estimate`s
    under its measure's name, as `against_key` takes it.
    """

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self.setting = leading_setting(runs)
        axes = [keys[0] for keys in tied_axes(runs.frame, runs.axes)] if runs.axes else []
        axes = [key for key in axes if key not in (SEED, MODES)]
        axes.sort(key=lambda key: (key != RATE, not key.startswith("workload")))
        self.load, *self.others = axes or ["workload"]
        self.choices = sorted(set(runs.frame[MODES].map(show)), key=lambda c: (-_size(c), c))
        # With several applications, even a fixed choice names several modes: one for each.
        self.fixed = [each for each in self.choices if _size(each) == _size(self.choices[-1])]
        self.choosing = [each for each in self.choices if each not in self.fixed]
        self.aim = CATALOGUE[WEIGHT]
        if (runs.frame["objective"] == "energy").all():
            self.aim = with_role(Role.AMOUNT, realized=self.setting != PLAN)

    def title(self, measure: Measure) -> Title:
        """Return a measure's title under the setting that is shown."""
        return quantity(self.runs, measure, self.setting).title

    def by_choice(self, measure: Measure) -> pd.DataFrame:
        """Return a measure's means, with a series for each choice of modes."""
        return pd.DataFrame(
            place | {"series": _named(choice), measure.name: mean_of(rows, "value", measure.within)}
            for place, choices in self._cells(measure)
            for choice, rows in choices.items()
        )

    def gains(self, measure: Measure) -> pd.DataFrame:
        """Return each wider choice's paired lead over the fixed one that it leads least."""
        table = []
        for place, choices in self._cells(measure):
            for choice in (each for each in self.choosing if each in choices):
                fixed = (each for each in self.fixed if each in choices)
                leads = {f: paired_difference(choices[choice], choices[f])[0] for f in fixed}
                paired = [(lead.mean, name) for name, lead in leads.items() if lead.size]
                if paired:
                    _, best = min(paired)
                    names = {"series": _named(choice), BEST_FIXED: _named(best)}
                    table.append(place | names | {measure.name: leads[best]})
        return pd.DataFrame(table)

    def shares(self, modes: list[str]) -> pd.DataFrame:
        """Return the modes' shares, with a series for each mode, under the widest choice."""
        widest = self.choices[0]
        return pd.DataFrame(
            place | {"series": share.mode, MODE_SHARE: mean_of(own[widest], "value", share.within)}
            for share in map(mode_share, modes)
            for place, own in self._cells(share)
            if widest in own and (own[widest]["named_modes"] > 1).any()
        )

    def items(
        self,
        name: str,
        caption: str,
        note: str,
        table: pd.DataFrame,
        measure: Measure,
        title: Title,
    ) -> Iterator[Item]:
        """Yield one of the tables, drawn and written out."""
        if table.empty:
            return
        executed = quantity(self.runs, measure, self.setting).executed
        notes = [note, *first_mode_caveats(self.runs), executed]
        looks = self._looks()
        looks = {each: looks[each] for each in looks if each in set(table["series"])}
        figures = against_key(table, self.load, measure, title.on_axis, looks)
        for number, figure in enumerate(figures, 1):
            if BEST_FIXED in table:
                for axes in figure.figure.axes:
                    axes.axhline(0, color="#333333", linewidth=0.7)
            add_footnote(figure, executed)
            yield Item(SECTION, numbered_name(name, number), caption, figure, notes)
        keys = table[[*self.others, self.load]].map(show)
        names = table[["series", "algorithm"]].rename(columns={"series": "modes"})
        estimates = [each.scaled(measure.scale) for each in table[measure.name]]
        numbers = pd.DataFrame(estimates, columns=["mean", *INTERVAL, "runs"])
        written = pd.concat([keys, names, numbers, table.filter([BEST_FIXED])], axis=1)
        yield Item(SECTION, name, caption, written, notes, title=title)

    def _cells(self, measure: Measure) -> Iterator[tuple[dict[str, Any], dict[str, pd.DataFrame]]]:
        """Yield each variant at each setting, with the observations of each choice of modes."""
        seen = self.runs.observations
        rows = measure.observed(seen[seen["setting"] == self.setting]).assign(stratum=0)
        for _, own in rows.groupby(["rank", *self.others, self.load], dropna=False):
            first = own.iloc[0]
            place = {key: first[key] for key in (*self.others, self.load)}
            place["algorithm"] = first["label"]
            place["panel"] = label_of(first["label"], first, self.others)
            choices = own[MODES].map(show)
            yield place, {c: own[choices == c] for c in self.choices if (choices == c).any()}

    def _looks(self) -> dict[str, Look]:
        """Return a look for each mode and choice. A mode by itself looks the same as both."""
        looks = {_named(each): Look("#000000", "o") for each in self.choices if each == "null"}
        names = dict.fromkeys([*modes_in(self.runs.observations), *map(_named, self.choices)])
        others = (name for name in names if name not in looks)
        styles = zip(others, cycle(SERIES_COLOURS), cycle(_MARKERS))
        return looks | {name: Look(colour, marker) for name, colour, marker in styles}


def _size(choice: str) -> float:
    """Return how many modes a value of `scenario.modes` keeps."""
    return math.inf if choice == "null" else len(json.loads(choice))


def _named(choice: str) -> str:
    return words().value(MODES, choice)
