"""A report's files: one self-contained page, and each figure and table by itself."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from sweep.analysis.measures.catalogue import with_role
from sweep.analysis.measures.measure import Measure, Role
from sweep.analysis.measures.observations import setting_text, with_start_rule
from sweep.analysis.runs import Runs, known_measures, load_runs
from sweep.analysis.stored_search import stored_search
from sweep.console.formats import show
from sweep.plan.identity import digest
from sweep.report.figures.looks import look_of, tag_of
from sweep.report.figures.style import render, styled
from sweep.report.page.answer import Answer, answer_of, left_out
from sweep.report.page.choice import Choice, chosen, chosen_wording
from sweep.report.page.fixed import fixed_views
from sweep.report.page.inline import inline, lay_out
from sweep.report.page.item import Item
from sweep.report.page.quantities import leading_setting
from sweep.report.page.search_opening import opening
from sweep.report.page.search_section import search_items
from sweep.report.page.sections import items, with_all_points
from sweep.report.page.topics.service import service_item
from sweep.report.tables.files import csv_of, latex_of
from sweep.report.tables.layout import Layout, layout_of
from sweep.report.wording import worded, words
from sweep.store.reader import SweepReader, reading_once
from sweep.store.tables.schema import REPORT

MOST_ROWS = 400
"""The page shows this many rows of a table."""
MOST_FIXED_ROWS = 100
"""With an axis fixed, it shows this many."""

Sections = dict[str, list[dict[str, Any]]]


def build_report(
    sweep: SweepReader, asked: Sequence[Measure] = (), choice: Choice | None = None
) -> dict[str, bytes]:
    """Return the content of each file, by its path."""
    sweep = reading_once(sweep)
    search = stored_search(sweep)
    every = search.runs if search else load_runs(sweep)
    stored = load_runs(sweep) if search else every
    wording, choice = chosen_wording(stored, choice or Choice())
    runs, hidden = chosen(every, choice)
    runs = replace(runs, shown_setting=leading_setting(runs))
    asked = known_measures(runs, asked, sweep)
    files: dict[str, bytes] = {}
    fixed, limits = fixed_views(runs, asked)
    whole = chosen(stored, choice)[0] if search else runs
    with styled(whole.frame["algorithm"].unique()), worded(wording):
        looks = {runs.name_of(name): look_of(name) for name in runs.frame["algorithm"].unique()}
        # A search has an answer of its own, and its points are not there to be ranked.
        answer = Answer([*left_out(runs, hidden)], []) if search else answer_of(runs, hidden)
        if len(runs.ok) and not with_role(Role.SERVICE).is_known(runs.ok):
            answer.sentences.append(service_item(runs).text)
        first = search_items(search) if search else answer.tables
        shown: Iterable[Item] = chain(first, items(sweep, runs, asked, of_search=bool(search)))
        if search:
            shown = with_all_points(shown, items(sweep, whole))
        algorithms = algorithms_by_label(whole) | algorithms_by_label(runs)
        sections = _sections(shown, "", algorithms, files)
        views = [{"title": "", "answer": answer, "sections": sections}]
        further = _unlinked(files, sections)
        for title, own, within in fixed:
            answer = Answer([], []) if search else answer_of(own, hidden)
            sections = _sections(chain(answer.tables, within), title, algorithms, None)
            views.append({"title": title, "answer": answer, "sections": sections})
    manifest = sweep.manifest
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("sweep.report.page", ""), autoescape=True
    )
    page = pages.get_template("report.html.jinja").render(
        title=Path(sweep.folder.root).name,
        views=views,
        limits=limits,
        further=further,
        executions=_numbered_settings(runs, further),
        algorithms=looks,
        trials=runs.frame["trial_id"].nunique(),
        runs=len(runs.frame),
        failed=len(runs.frame) - len(runs.ok),
        missing=0 if search else manifest["planned"]["results"] - len(every.frame),
        answer=search and opening(search),
        axes={
            key: ", ".join(sorted(set(runs.frame[key].map(show)), key=lambda v: (len(v), v)))
            for key in runs.axes
        },
        replans=(runs.frame["algorithm"] == "replan").any(),
        built_in_trace=(runs.frame["scenario"].notna() & runs.frame["scenario.trace"].isna()).any(),
        manifest=manifest,
    )
    return files | {REPORT: page.encode()}


def algorithms_by_label(runs: Runs) -> dict[str, str]:
    """Return the algorithm of each variant's label and family, also with a start rule after it."""
    found: dict[str, str] = {}
    for column in ("label", "family"):
        found |= dict(zip(runs.frame[column], runs.frame["algorithm"], strict=True))
        for row in runs.executed.drop_duplicates([column, "start", "ran"]).to_dict("records"):
            found[with_start_rule(row, row[column])] = row["algorithm"]
    return found


def _file_stem(name: str) -> str:
    safe = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return safe if safe == name.replace(".", "_") else f"{safe[:80]}_{digest(name)[:6]}"


def _unlinked(files: Iterable[str], sections: Sections) -> dict[str, list[str]]:
    """Return the paths that no part of the page links to, by the name that they share."""
    linked = {path for parts in sections.values() for part in parts for path in part["files"]}
    by_name: dict[str, list[str]] = {}
    for path in files:
        if path not in linked:
            by_name.setdefault(Path(path).stem, []).append(path)
    return dict(sorted(by_name.items()))


def _numbered_settings(runs: Runs, names: Iterable[str]) -> dict[str, str]:
    """Return the execution setting behind each `executed_N` that some of the files' names have."""
    used = {word for name in names for word in re.findall(r"executed_\d+", name)}
    firsts = runs.executed.drop_duplicates("setting").sort_values("setting").to_dict("records")
    settings = {f"executed_{row['setting'] + 1}": setting_text(row) for row in firsts}
    return {word: text for word, text in settings.items() if word in used}


def _sections(
    items: Iterable[Item], view: str, algorithms: dict[str, str], files: dict[str, bytes] | None
) -> Sections:
    """Return the parts of each section of the page, and add all items' files to any `files`."""
    sections: Sections = {}
    for item in items:
        if not isinstance(item.content, pd.DataFrame):
            lay_out(item.content.figure)
        paths = []
        if files is not None:
            own = _files_of(item, algorithms)
            files |= own
            paths = list(own)
        if item.in_page and item.folded:
            sections[item.section][-1]["files"] += paths
        elif item.in_page:
            part = _part(item, view, algorithms) | {"files": paths}
            sections.setdefault(item.section, []).append(part)
    return sections


def _part(item: Item, view: str, algorithms: dict[str, str]) -> dict[str, Any]:
    """Return what the template gets of an item.

    Its `name` is the same in every view, and `algorithms` are the tags of those that it is about.
    With none, it is about no algorithm in particular.
    """
    if isinstance(item.content, pd.DataFrame):
        table = _layout(item, algorithms)
        part = {"table": table, "shown": MOST_FIXED_ROWS if view else MOST_ROWS}
        caption = item.text
        name = f"table-{_file_stem(item.name)}"
        tags = {*table.row_tags, *table.column_tags}
    else:
        figure = item.content.figure
        part = inline(figure, f"{view}/{item.name}")
        caption = words().text(item.text)
        name = f"figure-{_file_stem(item.name)}"
        tags = {artist.get_gid() for artist in figure.findobj()}
    names = dict.fromkeys(algorithms.values())
    about = [tag_of(each) for each in names if tag_of(each) in tags or each == item.about]
    return part | {"name": name, "caption": caption, "algorithms": about}


def _files_of(item: Item, algorithms: dict[str, str]) -> dict[str, bytes]:
    """Return a figure as PDF and PNG, or a table as CSV and as LaTeX in the page's layout."""
    stem = _file_stem(item.name)
    if not isinstance(item.content, pd.DataFrame):
        figure = item.content.figure
        return {f"report/figures/{stem}.{kind}": render(figure, kind) for kind in ("pdf", "png")}
    table = item.content
    headings = {str(heading).strip() for heading in table.columns}
    more = {name: values for name, values in item.csv_columns.items() if name not in headings}
    layout = _layout(item, algorithms)
    return {
        f"report/tables/{stem}.csv": csv_of(table.assign(**more), item.title).encode(),
        f"report/tables/{stem}.tex": latex_of(layout, item.caption, item.notes).encode(),
    }


def _layout(item: Item, algorithms: dict[str, str]) -> Layout:
    return layout_of(item.shown_table, {**algorithms, **item.algorithms}, item.intervals)
