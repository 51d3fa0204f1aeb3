"""A search's figures and tables, which follow the opening of its report."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from emjs_core.support.errors import InputError
from sweep.analysis.measures.catalogue import EACH_APP, SERVED, is_measure, measure_named
from sweep.analysis.replay.stored_trial import stored_trial
from sweep.analysis.statistics.estimates import INTERVAL
from sweep.analysis.stored_search import (
    Facts,
    StoredSearch,
    figure_of,
    is_about_network,
    values_text,
)
from sweep.console.formats import cell_text, show
from sweep.report import wording
from sweep.report.figures.search import points_plot
from sweep.report.figures.site_map import draw_map
from sweep.report.figures.style import new_axes
from sweep.report.page.item import Item
from sweep.report.page.plain_words import listed, name_words, requirement_words, value_words
from sweep.report.page.search_opening import when_words

_FIGURES = ("cost", SERVED, "latency_mean_ms", "latency_p95_ms", "latency_p99_ms", "server_power_w")
"""The answer gives these measures beside the objective, as far as they are known."""


def search_items(search: StoredSearch) -> Iterator[Item]:
    """Yield the leader's figures, requirements and network, and then all points."""
    if leader := search.leader:
        section = "The answer" if search.facts["best"] else "The closest"
        yield _answer(search, leader, section)
        if search.limits:
            yield _requirements(search, section)
        yield from _network(search)
    yield from _points(search)


def _jobsets(search: StoredSearch) -> str:
    return "on fresh jobsets" if search.is_fresh else "on the search's own jobsets"


def _counted(kinds: dict[str, int]) -> str:
    return ", ".join(f"{count} {kind}" for kind, count in kinds.items())


def _answer(search: StoredSearch, leader: Facts, section: str) -> Item:
    network = search.facts.get("network") or {}
    rows = [
        (place, place, _counted(network[place]))
        for place in ("fleet", "cloud")
        if network.get(place)
    ]
    if not (network and is_about_network(search.facts)):
        rows += [(key, name_words(key), show(value)) for key, value in leader["values"].items()]
    numbers = {name: cell_text(value) for name, _, value in rows}
    words = {noun: cell_text(value) for _, noun, value in rows}
    for name in dict.fromkeys((search.objective, *_FIGURES)):
        value = figure_of(leader, name, "<" if "minimize" in search.facts else ">")
        if value is not None:
            numbers[name] = cell_text(value)
            words[name_words(name)] = value_words(name, value) if is_measure(name) else show(value)
    least = search.facts.get("least_possible")
    if least is not None:
        numbers["least_possible"] = cell_text(least)
        words[f"least possible {name_words(search.objective)}"] = cell_text(least)
    table, in_words = (
        pd.DataFrame(each.items(), columns=["figure", "value"]) for each in (numbers, words)
    )
    caption = f"Measured {_jobsets(search)}, each in its worst case."
    note = "Except for “All points”, the rest of this page is about these jobsets too."
    return Item(section, "answer", caption, table, [note], in_words=in_words)


def _requirements(search: StoredSearch, section: str) -> Item:
    numbers = []
    words = []
    for each in search.checks:
        holds = {True: "yes", False: "NO", None: ""}[each["holds"]]
        figures = [each[key] for key in ("mean", "low", "high")]
        failure = " ".join(each.get("worst_failure") or ())
        numbers.append((each["require"], values_text(each["case"]), *figures, holds, failure))
        mean, low, high = (value_words(each["measure"], value, each["limit"]) for value in figures)
        wanted = requirement_words(each["measure"], each["relation"], each["limit"])
        interval = "" if each["low"] is None else f"{low} to {high}"
        words.append((wanted, when_words(search, each), mean, interval, holds))
    columns = ["requirement", "case", "mean", *INTERVAL, "holds", "worst failure"]
    table = pd.DataFrame(numbers, columns=columns).astype(dict.fromkeys(columns[2:5], float))
    in_words = pd.DataFrame(words, columns=["requirement", "with", "measured", "interval", "holds"])
    table, in_words = (each.loc[:, (each != "").any()] for each in (table, in_words))
    caption = f"Means {_jobsets(search)}, with 95 % intervals."
    notes = []
    if any(each.get("worst_failure") for each in search.checks):
        notes.append("With servers down, each row has the failure that is worst for it.")
    return Item(section, "requirements", caption, table, notes, in_words=in_words)


def _network(search: StoredSearch) -> Iterator[Item]:
    section = "Its network"
    rows = search.runs.ok[search.runs.ok["input"].isna()]
    if not len(rows):
        return
    try:
        made = stored_trial(search.sweep, rows["trial_id"].iloc[0])
    except InputError as error:
        yield Item(section, "network", f"There is no map: {error}", pd.DataFrame())
        return
    cases = [
        name_words(key) for key in search.facts.get("across", ()) if key.startswith("scenario")
    ]
    notes = [f"This is one case of {listed(cases)}."] if cases else []
    axes = new_axes(height=4.0, columns=2)
    draw_map(axes, made.jobset, made.city, by_kind=True)
    yield Item(section, "network", "Devices, sites and servers.", axes, notes)
    hosted = defaultdict(list)
    for server in made.jobset.servers:
        hosted[server.at, server.hardware].append(server.id)
    table = pd.DataFrame(
        [(*place, len(names), ", ".join(names)) for place, names in hosted.items()],
        columns=["site", "hardware", "servers", "names"],
    )
    yield Item(section, "network", "Where the servers stand.", table, notes)


def _axis_title(name: str) -> str:
    """Return a measure or a searched key as an axis's label. Shares are drawn as fractions."""
    if not is_measure(name):
        return wording.words().title(name)
    noun = name_words(name)
    unit = measure_named(name).unit
    return noun[:1].upper() + noun[1:] + (f", {unit}" if unit else "")


def _points(search: StoredSearch) -> Iterator[Item]:
    section = "All points"
    facts = search.facts
    points = facts["points"]
    limits = sorted(search.limits, key=lambda each: each[0] not in (SERVED, SERVED + EACH_APP))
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
    notes = ["Of the applications, the worst counts."] if y.endswith(EACH_APP) else []
    drawn = pd.DataFrame({"x": table[x], "y": table[y], "verdict": table["verdict"]}).dropna()
    if len(drawn):
        proof = facts.get("proof", {})
        bound = proof.get("curve", ()) if y == SERVED else ()  # It bounds no single application.
        curve = [(each["at_most"], each[SERVED]) for each in bound]
        limit = limits[0][2] if limits else None
        axes = points_plot(
            drawn, (_axis_title(x), _axis_title(y)), limit, curve, facts.get("least_possible")
        )
        of_figure = list(notes)
        if left := len(points) - len(drawn):
            of_figure.append(f"{left} that have no figures are not drawn.")
        if curve:
            of_figure.append("The proof gives each dot of the bound.")
        yield Item(section, "points", caption, axes, [*of_figure, proof.get("statement", "")])
    yield Item(section, "points", caption, table.assign(**values), notes)
