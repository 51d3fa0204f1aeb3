"""A search's answer, with which its report opens."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from emjs_core.support.errors import InputError
from sweep.analysis.measure import Role
from sweep.analysis.measures import EACH_APP, with_role
from sweep.analysis.stored_search import Facts, StoredSearch, figure_of
from sweep.analysis.stored_trial import stored_trial
from sweep.console.formats import cell_text, show
from sweep.report.figures.search import points_plot
from sweep.report.figures.site_map import draw_map
from sweep.report.figures.style import new_axes
from sweep.report.page.item import Item

_SERVED = with_role(Role.SERVICE).name
_BOUNDED = (_SERVED, _SERVED + EACH_APP)
"""The proof's curve lies above these measures."""


def opening(search: StoredSearch) -> dict[str, Any]:
    """Return the answer in words: a `headline`, further `lines`, and the `warnings`."""
    facts = search.facts
    count = len(facts["points"])
    goal = f"{'least' if 'minimize' in facts else 'most'} {search.objective}"
    wanted = " and ".join(facts["require"])
    if facts["best"]:
        headline = f"The winner: {_text(facts['best'])}"
        line = f"Of {count} points, it has the {goal}" + f" with {wanted}" * bool(wanted) + "."
        line += " Fresh jobsets confirm it." * bool(facts.get("confirmed"))
    elif facts["closest"]:
        headline = "There is no winner"
        line = f"None of {count} points meets {wanted}. The closest is {_text(facts['closest'])}."
    else:
        headline = "There is no winner"
        line = f"Each of {count} points has failed runs, cannot be built, or lacks a measure."
    lines = [line, facts.get("proof", {}).get("statement")]
    if search.leader:
        lines.append(None if facts["best"] else _coverage(search, search.leader))
        which = "the winner" if facts["best"] else "the closest point"
        lines.append(f"Except for “All points”, this page shows only {which}, {_jobsets(search)}.")
    return {"headline": headline, "lines": list(filter(None, lines)), "warnings": facts["warnings"]}


def search_items(search: StoredSearch) -> Iterator[Item]:
    """Yield the leader's figures, requirements and network, and then all points."""
    if leader := search.leader:
        section = "The answer" if search.facts["best"] else "The closest"
        caption = f"Measured {_jobsets(search)}, in the worst case."
        yield Item(section, "answer", caption, _answer(search, leader))
        if search.limits:
            caption = f"Means {_jobsets(search)}, with 95 % intervals."
            yield Item(section, "requirements", caption, _requirements(search, leader))
        yield from _network(search)
    yield from _points(search)


def _coverage(search: StoredSearch, closest: Facts) -> str | None:
    """Say so if more requests lack coverage than the requirements allow to go unserved."""
    uncovered = figure_of(closest, "no_coverage_share") or 0
    least = [
        limit for name, relation, limit in search.limits if name in _BOUNDED and ">" in relation
    ]
    if not uncovered or uncovered + max(least, default=0) <= 1:
        return None
    share = f"{100 * uncovered:.1f} %"
    return f"At the closest point, {share} of the requests have no coverage. Add sites."


def _text(values: Facts) -> str:
    return cell_text(" ".join(f"{key}={show(value)}" for key, value in values.items()))


def _jobsets(search: StoredSearch) -> str:
    return "on fresh jobsets" if search.is_fresh else "on the search's own jobsets"


def _counted(kinds: dict[str, int]) -> str:
    return ", ".join(f"{count} {kind}" for kind, count in kinds.items())


def _answer(search: StoredSearch, leader: Facts) -> pd.DataFrame:
    network = search.facts.get("network") or {}
    rows: Facts = {place: _counted(network.get(place, {})) or None for place in ("fleet", "cloud")}
    rows |= {key: show(value) for key, value in leader["values"].items() if not network}
    for name in (search.objective, "cost", "server_power_w"):
        rows[name] = figure_of(leader, name, "<" if "minimize" in search.facts else ">")
    rows["least_possible"] = search.facts.get("least_possible")
    known = [(name, cell_text(value)) for name, value in rows.items() if value is not None]
    return pd.DataFrame(known, columns=["figure", "value"])


def _requirements(search: StoredSearch, leader: Facts) -> pd.DataFrame:
    columns = ["requirement", "case", "mean", "95 % from", "to", "holds"]
    older = (
        {"require": text, "case": {}, **leader["measures"].get(measure, {})}
        for text, (measure, _, _) in zip(search.facts["require"], search.limits, strict=True)
    )
    rows = [
        (
            each["require"],
            _text(each["case"]),
            *map(each.get, ("mean", "low", "high")),
            {True: "yes", False: "NO", None: ""}[each.get("holds")],
        )
        for each in search.facts.get("requirements", older)
    ]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:5], float))
    return table.loc[:, (table != "").any()]


def _network(search: StoredSearch) -> Iterator[Item]:
    section = "Its network"
    if not len(rows := search.runs.ok[search.runs.ok["input"].isna()]):
        return
    try:
        made = stored_trial(search.sweep, rows["trial_id"].iloc[0])
    except InputError as error:
        yield Item(section, "network", f"There is no map: {error}", pd.DataFrame())
        return
    cases = [key for key in search.facts.get("across", ()) if key.startswith("scenario")]
    note = f" This is one case of {', '.join(cases)}." * bool(cases)
    axes = new_axes(height=4.0, columns=2)
    draw_map(axes, made.jobset, made.city, by_kind=True)
    yield Item(section, "network", f"Devices, sites and servers.{note}", axes)
    hosted = Counter((server.at, server.hardware) for server in made.jobset.servers)
    table = pd.DataFrame(
        [(*place, count) for place, count in hosted.items()],
        columns=["site", "hardware", "servers"],
    )
    yield Item(section, "network", f"Where the servers stand.{note}", table)


def _points(search: StoredSearch) -> Iterator[Item]:
    section = "All points"
    facts = search.facts
    points = facts["points"]
    limits = sorted(search.limits, key=lambda each: each[0] not in _BOUNDED)
    relations = {search.objective: "<" if "minimize" in facts else ">"}
    relations |= {measure: relation for measure, relation, _ in limits}
    values = {key: [show(each["values"][key]) for each in points] for key in points[0]["values"]}
    table = pd.DataFrame(values)
    for name, relation in relations.items():
        table[name] = pd.Series([figure_of(each, name, relation) for each in points], dtype=float)
    table["verdict"] = [
        "closest" if point["values"] == facts["closest"] else search.verdict(point)
        for point in points
    ]
    table.insert(0, "point", range(1, len(points) + 1))
    x, y = (search.objective, limits[0][0]) if limits else ("point", search.objective)
    caption = "Each point in its worst case, on the search's own jobsets."
    caption += " Of the applications, the worst counts." * y.endswith(EACH_APP)
    drawn = pd.DataFrame({"x": table[x], "y": table[y], "verdict": table["verdict"]}).dropna()
    if len(drawn):
        bound = facts.get("proof", {}).get("curve", ()) if y in _BOUNDED else ()
        curve = [(each["at_most"], each[_SERVED]) for each in bound]
        limit = limits[0][2] if limits else None
        axes = points_plot(drawn, (x, y), limit, curve, facts.get("least_possible"))
        left = len(points) - len(drawn)
        note = f" {left} that have no figures are not drawn." * bool(left)
        note += " The proof gives each dot of the bound." * bool(curve)
        yield Item(section, "points", caption + note, axes)
    yield Item(section, "points", caption, table.assign(**values))
