"""A report's files: one self-contained page, and each figure and table by itself."""

import base64
import re
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from sweep.analysis.runs import load_runs
from sweep.console.formats import as_csv, as_latex, cell_text, show
from sweep.plan.identity import digest
from sweep.report.item import Item
from sweep.report.sections import items
from sweep.report.style import COLUMN_INCHES, render, styled
from sweep.store.schema import REPORT
from sweep.store.tables import Sweep


def build_report(sweep: Sweep) -> dict[str, bytes]:
    """Return the content of each file, by its path."""
    runs, files = load_runs(sweep), dict[str, bytes]()
    sections: dict[str, list[dict[str, Any]]] = {}
    with styled():
        for item in items(sweep, runs):
            is_table = isinstance(item.content, pd.DataFrame)
            shown = _table(item, files) if is_table else _figure(item, files)
            sections.setdefault(item.section, []).append(shown | {"caption": item.caption})
    manifest = sweep.manifest
    template = Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True).render(
        title=Path(sweep.folder.root).name,
        sections=sections,
        trials=runs.frame["trial_id"].nunique(),
        runs=len(runs.frame),
        failed=len(runs.frame) - len(runs.ok),
        missing=manifest["planned"]["results"] - len(runs.frame),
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


def _figure(item: Item, files: dict[str, bytes]) -> dict[str, Any]:
    figure: Any = item.content.figure
    path = f"report/figures/{_file_stem(item.name)}"
    files[f"{path}.pdf"], files[f"{path}.png"] = render(figure, "pdf"), render(figure, "png")
    wide = figure.get_figwidth() > COLUMN_INCHES
    return {"png": base64.b64encode(files[f"{path}.png"]).decode(), "wide": wide}


def _table(item: Item, files: dict[str, bytes]) -> dict[str, Any]:
    frame: Any = item.content
    headings = [str(heading).strip() for heading in frame.columns]
    rows, path = list(frame.itertuples(index=False)), f"report/tables/{_file_stem(item.name)}"
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    files[f"{path}.csv"] = as_csv(headings, rows).encode()
    files[f"{path}.tex"] = as_latex(headings, rows, numeric).encode()
    cells = [[cell_text(value) for value in row] for row in rows]
    return {"headings": headings, "rows": cells, "numeric": numeric}
