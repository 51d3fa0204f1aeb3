"""The search that a folder holds: its answer, and the runs of the point that it names."""

import json
import re
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import or_
from typing import Any

from emjs_core.scenario.network.fleet import is_fleet_key
from sweep.analysis.measures.catalogue import names_for
from sweep.analysis.measures.observations import PLAN
from sweep.analysis.runs import Runs, load_runs
from sweep.analysis.selection import Selection
from sweep.console.formats import cell_text, show
from sweep.store.reader import SweepReader

Facts = dict[str, Any]
_NETWORK_KEYS = {"scenario"} | {
    f"scenario.{key}" for key in ("servers", "access_points", "sites", "fleet", "cloud")
}


@dataclass(frozen=True)
class StoredSearch:
    """A search's `facts`, as `--json` prints them. Older ones have no cases, network or proof."""

    sweep: SweepReader
    facts: Facts

    @property
    def objective(self) -> str:
        """The measure or the searched key that was minimized or maximized."""
        return str(self.facts.get("minimize") or self.facts["maximize"])

    @property
    def limits(self) -> list[tuple[str, str, float]]:
        """Each requirement's measure, relation and limit."""
        parts = (re.split("([<>]=?)", text) for text in self.facts["require"])
        return [(measure, relation, float(limit)) for measure, relation, limit in parts]

    @cached_property
    def checks(self) -> list[Facts]:
        """The leader's figure for each requirement and case, with its `room` to the limit."""
        checks = self.facts.get("requirements")
        if checks is None and self.leader:
            checks = [
                {"require": text, "measure": measure, "relation": relation, "limit": limit}
                | {"case": {}, "holds": None, "mean": None, "low": None, "high": None}
                | self.leader["measures"].get(measure, {})
                for text, (measure, relation, limit) in zip(
                    self.facts["require"], self.limits, strict=True
                )
            ]
        return [{"room": None} | each for each in checks or ()]

    @cached_property
    def leader(self) -> Facts | None:
        """The winner, or else the closest point, on fresh jobsets if it met any."""
        facts = self.facts
        known = [facts["fresh"], *facts.get("passed_over", ()), facts["search"]]
        values = facts["best"] or facts["closest"]
        return next((point for point in known if point and point["values"] == values), None)

    @property
    def is_fresh(self) -> bool:
        """Whether the leader's figures are those of fresh jobsets."""
        return self.leader is not self.facts["search"]

    def verdict(self, point: Facts) -> str:
        """Return what became of a point that was tried."""
        older = "meets" if point["meets"] else "runs failed" if point["failed"] else "misses"
        return str(point.get("verdict", "wins" if point["values"] == self.facts["best"] else older))

    @cached_property
    def runs(self) -> Runs:
        """The leader's runs, in all its cases. With no leader, they are the whole folder's."""
        leader = self.leader
        if not leader:
            return load_runs(self.sweep)
        if self.facts.get("runs"):
            return _selected(self.sweep, list(map(Selection.from_facts, self.facts["runs"])))
        # An older search does not list its runs, so they are told by their settings.
        values = leader["values"]
        seed = leader.get("seed", self.sweep.manifest["config"]["seed"])
        trials = self.sweep.query("SELECT * FROM trials WHERE sweep_seed = ?", [seed]).to_pylist()
        if points := {case["point_id"] for case in leader.get("cases", ())}:
            trials = [row for row in trials if row["point_id"] in points]
        else:
            trials = _agreeing(trials, values)
        ids = [row["trial_id"] for row in trials]
        sql = "SELECT DISTINCT algorithm, params FROM results WHERE list_contains(?, trial_id)"
        variants = list(map(_as_keys, self.sweep.query(sql, [ids]).to_pylist()))
        algorithm = values.get("algorithms", self.sweep.manifest["config"]["algorithms"][0])
        variants = _agreeing(variants, {"algorithms": algorithm} | values)
        return load_runs(self.sweep, ids, {(row["algorithm"], row["params"]) for row in variants})


def stored_search(sweep: SweepReader) -> StoredSearch | None:
    """Return the folder's search, if its last command was one that ended."""
    commands = sweep.manifest["commands"]
    facts = commands[-1].get("optimize") if commands else None
    return StoredSearch(sweep, facts) if facts else None


def is_about_network(facts: Facts) -> bool:
    """Return whether a search chose servers or sites, rather than how to use a given network."""
    keys = facts["points"][0]["values"]
    return any(key in _NETWORK_KEYS or is_fleet_key(key) for key in keys)


def figure_of(point: Facts, name: str, relation: str = ">") -> float | None:
    """Return a point's searched value or mean. Of `NAME.each_app`, it is the worst for a limit."""
    if name in point["values"]:
        return float(point["values"][name])
    found = (point["measures"].get(each, {}) for each in names_for(name, point["measures"]))
    means: list[float] = [each["mean"] for each in found if each.get("mean") is not None]
    return (min if ">" in relation else max)(means) if means else None


def values_text(values: Facts) -> str:
    """Return a point or a case as `KEY=VALUE` words."""
    return cell_text(" ".join(f"{key}={show(value)}" for key, value in values.items()))


def _selected(sweep: SweepReader, selections: list[Selection]) -> Runs:
    """Return the selected runs, as planned and under the selected settings."""
    trial_ids = {trial_id for each in selections for trial_id in each.trial_ids}
    variants = {each.variant for each in selections}
    runs = load_runs(sweep, trial_ids, variants, max(each.draws for each in selections))
    runs = runs.only(reduce(or_, (each.has_runs(runs.frame) for each in selections)))
    seen = runs.observations
    kept = reduce(or_, (each.has(seen) for each in selections), seen["setting"] == PLAN)
    return replace(runs, observations=seen[kept])


def _as_keys(variant: Facts) -> Facts:
    """Add the config keys that a variant stands for."""
    name = variant["algorithm"]
    params = {"margin.stretch": 0, "margin.slack_ms": 0} | json.loads(variant["params"])
    keys = {k if k.startswith("margin.") else f"params.{name}.{k}": v for k, v in params.items()}
    return variant | keys | {"algorithms": name}


def _agreeing(rows: list[Facts], values: Facts) -> list[Facts]:
    """Keep the rows that have each of the values that any of them has."""
    for key, value in values.items():
        same = [
            row for row in rows if key in row and (row[key] == value or row[key] == show(value))
        ]
        rows = same or rows
    return rows
