"""A report's files: one self-contained page, and each figure and table by itself."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from sweep.analysis.measure import Measure
from sweep.analysis.measures import service_of
from sweep.analysis.runs import known_measures, load_runs
from sweep.analysis.stored_search import stored_search
from sweep.console.formats import show
from sweep.plan.identity import digest
from sweep.report.figures.looks import look_of, tag_of
from sweep.report.figures.style import render, styled
from sweep.report.page.answer import Answer, answer_of, left_out
from sweep.report.page.choice import Choice, chosen, owners
from sweep.report.page.fixed import fixed_views
from sweep.report.page.inline import inline, lay_out
from sweep.report.page.item import Item
from sweep.report.page.quantities import leading_setting
from sweep.report.page.search_section import opening, search_items
from sweep.report.page.sections import items
from sweep.report.page.service_section import service_item
from sweep.report.tables.files import csv_of, latex_of
from sweep.report.tables.layout import Layout, layout_of
from sweep.store.reader import SweepReader, reading_once
from sweep.store.schema import REPORT

MOST_ROWS, MOST_FIXED_ROWS = 400, 100
"""Of a table in the page, for the whole sweep and under a fixed axis."""


def build_report(
    sweep: SweepReader, asked: Sequence[Measure] = (), choice: Choice | None = None
) -> dict[str, bytes]:
    """Return the content of each file, by its path."""
    sweep = reading_once(sweep)
    search = stored_search(sweep)
    every = search.runs if search else load_runs(sweep)
    runs, hidden = chosen(every, choice or Choice())
    runs = replace(runs, shown_setting=leading_setting(runs))
    asked = known_measures(runs, asked, sweep)
    files: dict[str, bytes] = {}
    algorithms = owners(runs)
    fixed, limits = fixed_views(runs, asked)
    with styled(names := runs.frame["algorithm"].unique()):
        looks = {runs.name_of(name): look_of(name) for name in names}
        # A search has an answer of its own, and its points are not there to be ranked.
        answer = Answer([*left_out(runs, hidden)], []) if search else answer_of(runs, hidden)
        if len(runs.ok) and not service_of(runs.ok).role:
            answer.sentences.append(service_item(runs).caption)
        first = search_items(search) if search else answer.tables
        shown = chain(first, items(sweep, runs, asked, of_search=bool(search)))
        views = [
            {"title": "", "answer": answer, "sections": _sections(shown, "", algorithms, files)}
        ]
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


def _file_stem(name: str) -> str:
    safe = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return safe if safe == name.replace(".", "_") else f"{safe[:80]}_{digest(name)[:6]}"


def _sections(
    shown: Iterable[Item], view: str, algorithms: dict[str, str], files: dict[str, bytes] | None
) -> dict[str, list[dict[str, Any]]]:
    """Return the parts of each section, and add their files to any `files`."""
    sections: dict[str, list[dict[str, Any]]] = {}
    for item in shown:
        if item.in_page:
            sections.setdefault(item.section, []).append(_part(item, view, algorithms, files))
        elif files is not None:
            sections[item.section][-1]["files"] += _part(item, view, algorithms, files)["files"]
    return sections


def _part(
    item: Item, view: str, algorithms: dict[str, str], files: dict[str, bytes] | None
) -> dict[str, Any]:
    """Return what the template gets of an item.

    Its `name` is the same in every view, `files` are paths from the page, and `algorithms` are the
    tags of those that it is about. With none, it is about no algorithm in particular.
    """
    own: dict[str, bytes] = {}
    if isinstance(item.content, pd.DataFrame):
        table = layout_of(item.content, algorithms)
        part = {"table": table, "shown": MOST_FIXED_ROWS if view else MOST_ROWS}
        name = f"table-{_file_stem(item.name)}"
        tags = {*table.row_tags, *table.column_tags}
        if files is not None:
            own = _table_files(item, item.content, table)
    else:
        lay_out(figure := item.content.figure)
        part = inline(figure, f"{view}/{item.name}", algorithms)
        name = f"figure-{_file_stem(item.name)}"
        tags = {artist.get_gid() for artist in figure.findobj()}
        if files is not None:
            path = f"report/figures/{_file_stem(item.name)}"
            own = {f"{path}.{kind}": render(figure, kind) for kind in ("pdf", "png")}
    if files is not None:
        files |= own
    names = dict.fromkeys(algorithms.values())
    about = [tag_of(each) for each in names if tag_of(each) in tags or each == item.about]
    return part | {"name": name, "caption": item.caption, "files": list(own), "algorithms": about}


def _table_files(item: Item, frame: pd.DataFrame, table: Layout) -> dict[str, bytes]:
    """Return LaTeX as the page lays it out, and CSV with a row per algorithm and every digit."""
    path = f"report/tables/{_file_stem(item.name)}"
    return {
        f"{path}.csv": csv_of(frame, item.measure, item.unit).encode(),
        f"{path}.tex": latex_of(table, item.caption).encode(),
    }
