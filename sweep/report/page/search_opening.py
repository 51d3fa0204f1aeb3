"""The first words of a search's report. They are for someone who signs for the result."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from sweep.analysis.measures.catalogue import EACH_APP, SERVED
from sweep.analysis.stored_search import Facts, StoredSearch, figure_of, is_about_network
from sweep.report.page.plain_words import (
    amount,
    listed,
    name_words,
    requirement_words,
    settings_words,
    value_words,
)


def opening(search: StoredSearch) -> dict[str, Any]:
    """Return the answer in words: a `headline`, further `lines`, and the `warnings`."""
    facts = search.facts
    network = facts.get("network")
    if not facts["best"]:
        headline = "There is no winner"
        lines = list(_why_none(search))
    elif network and is_about_network(facts):
        headline, lines = _purchase(network)
        lines += [_narrowest(search), _testing(search)]
    else:
        headline = f"Use {settings_words(facts['best'])}"
        lines = [_narrowest(search), _testing(search)]
    lines.append(_proof(search))
    if facts["warnings"]:
        lines.append("Read the warnings below before you rely on this.")
    return {"headline": headline, "lines": list(filter(None, lines)), "warnings": facts["warnings"]}


def when_words(search: StoredSearch, check: Facts) -> str:
    """Return the case of a requirement's figure, with the servers whose failure is worst."""
    case = dict(check["case"])
    failed = check.get("worst_failure")
    if not failed:
        return settings_words(case)
    case.pop("execution.down_servers", None)
    servers = {each["id"]: each for each in (search.facts["network"] or {}).get("servers", ())}
    names = [
        f"{name} ({servers[name]['hardware']}, at {servers[name]['at']})"
        if name in servers
        else name
        for name in failed
    ]
    down = f"{'server' if len(names) == 1 else 'servers'} {listed(names)} down"
    return f"{settings_words(case)} and {down}" if case else down


def _purchase(network: Facts) -> tuple[str, list[str]]:
    """Return what to buy, and what each kind costs."""
    counts = Counter(server["hardware"] for server in network["servers"])
    servers = listed([f"{count} {kind}" for kind, count in counts.items()])
    headline = f"Buy {servers} {'server' if counts.total() == 1 else 'servers'}"
    lines = []
    if network["cost"] is not None:
        headline += f", for {amount(network['cost'])} in all"
    if prices := network.get("prices"):
        each = [
            f"{counts[kind]} {kind} at {amount(prices[kind])} each"
            for kind in counts
            if kind in prices
        ]
        lines.append(f"That is {listed(each)}.")
    if network["cloud"]:
        cloud = listed([f"{count} {kind}" for kind, count in network["cloud"].items()])
        lines.append(f"Of these, {cloud} run in the cloud.")
    return headline, lines


def _narrowest(search: StoredSearch) -> str:
    """Name the requirement that has the least room, or is missed by most."""
    checks = [each for each in search.checks if each["room"] is not None]
    if not checks:
        return ""
    check = min(checks, key=lambda each: each["room"])
    wanted = requirement_words(check["measure"], check["relation"], check["limit"])
    found = value_words(check["measure"], check["mean"], check["limit"])
    when = when_words(search, check)
    which = "holds most narrowly" if check["holds"] else "it misses by most"
    measured = f"{found}, with {when}" if when else found
    return f"The requirement that {which} is: {wanted}. The measured value is {measured}."


def _testing(search: StoredSearch) -> str:
    facts = search.facts
    extreme = "least" if "minimize" in facts else "greatest"
    text = f"Of {len(facts['points'])} choices that were tried, it has the {extreme} "
    text += name_words(search.objective)
    text += " among those that meet the requirements." if facts["require"] else "."
    if not facts.get("confirmed"):
        return text
    text += f" It was confirmed on {facts['fresh']['jobsets']} fresh samples of traffic"
    if facts.get("warm_up_s"):
        text += f", each {facts['confirmed_s']:g} s long and judged after {facts['warm_up_s']:g} s"
    return f"{text}."


def _why_none(search: StoredSearch) -> Iterator[str]:
    facts = search.facts
    count = len(facts["points"])
    if not search.leader:
        yield f"Each of {count} choices has failed runs, cannot be built, or lacks a measure."
        return
    wanted = listed([requirement_words(*each) for each in search.limits])
    closest = settings_words(facts["closest"])
    yield f"None of {count} choices has {wanted}. The closest has {closest}."
    yield _narrowest(search)
    uncovered = figure_of(search.leader, "no_coverage_share") or 0
    least = [
        limit
        for name, relation, limit in search.limits
        if name in (SERVED, SERVED + EACH_APP) and ">" in relation
    ]
    if uncovered and uncovered + max(least, default=0) > 1:
        yield f"There, {100 * uncovered:.1f} % of the requests have no coverage. Add sites."


def _proof(search: StoredSearch) -> str:
    """Say what is proven. Its exact statement stands under the figure of all points."""
    proof = search.facts.get("proof", {})
    least = search.facts.get("least_possible")
    who = "scheduler" if proof.get("binding") else "scheduler that keeps to a fixed plan"
    claim = f"It is proven that no {who} meets the requirements"
    if proof.get("none_possible"):
        return f"{claim} with any of the fleets on offer."
    if least is None:
        return ""
    if search.objective == "cost":
        return f"{claim} for less than {amount(least)}."
    return f"{claim} with fewer than {amount(least)} such servers."
