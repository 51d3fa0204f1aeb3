"""Tells the user what a plan's files gave, and warns of what is amiss in them."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from emjs_core.scenario.accounts import warnings
from emjs_core.scenario.network.reach import reach_hint
from emjs_core.scenario.overview import (
    dealt_text,
    log_facts,
    log_text,
    one_line,
    overview,
    shortcut_text,
)
from emjs_core.scenario.rounding import rounding_text
from sweep.console.messages import note, warn
from sweep.plan.inputs import Inputs
from sweep.plan.training import idle_training
from sweep.plan.trials import Plan


def announce(inputs: Inputs) -> None:
    """Say what was read, as the first point that reads it has it, and warn of what is amiss."""
    facts = cache(overview)
    lines = []
    for city, workload in inputs.readings():
        lines.append(one_line(facts(city)))
        if workload.arrivals:
            lines.append(f"Read {workload.arrivals}: {log_text(log_facts(city.files, workload))}.")
    cities = dict.fromkeys(city for _, city, _ in inputs.cities())
    lines += [_first(map(dealt_text, cities)), _first(map(reach_hint, cities))]
    for line in dict.fromkeys(filter(None, lines)):
        note(line)
    doubts = [*warnings(account for _, account in inputs.accounts)]
    doubts += [f"{source}: {text}" for source, text in inputs.idle_faults.items()]
    doubts += [_first(map(shortcut_text, cities)), rounding_warning(inputs)]
    for text in filter(None, doubts):
        warn(text)
    _announce_idle_training(inputs.plan)
    if _deadlines_move_releases(inputs):
        warn(
            "these profiles differ in their deadlines, and a job is released only while its "
            "deadline fits the window. So they do not meet the same jobs, even with "
            "common_jobs=true. To change the deadlines alone, sweep scenario.deadline_scale."
        )


def warn_of_margins(inputs: Inputs) -> None:
    """Warn of each margin that rules out an application. Call it after `try_generating`."""
    for text, jobset in inputs.margin_warnings.items():
        warn(f"{jobset}: {text}")


def rounding_warning(inputs: Inputs) -> str:
    """Say so if, at some point, rounding to slots adds much to an application's work."""
    rounding = cache(rounding_text)
    return _first(rounding(city, workload.slot_ms) for _, city, workload in inputs.cities())


def _first(texts: Iterable[str | None]) -> str:
    """Return the first text that is not empty, if there is one."""
    return next(filter(None, texts), "")


def _announce_idle_training(plan: Plan) -> None:
    """Warn where `training` was set in vain. Files leave even its default without effect."""
    configs = plan.grid.configs
    has_inputs = bool(plan.config.inputs)
    asked = {name for each in configs for name, own in each.params.items() if "training" in own}
    messages = {}
    for variant in plan.variants:
        name = variant.source.name
        reason = idle_training(variant, has_inputs)
        if reason and (name in asked or variant.training):
            text = f"params.{name}.training has no effect on {name}'s prices: {reason}."
            messages[text] = warn if name in asked else note
    for text, say in messages.items():
        say(text)


def _deadlines_move_releases(inputs: Inputs) -> bool:
    """Return whether windows that share their seeds give an application several deadlines."""
    deadlines_ms: dict[tuple[str, str], set[float]] = defaultdict(set)
    for point, city, workload in inputs.cities():
        if not (workload.sustained or point.generator):
            for app in city.files.profile.applications:
                deadlines_ms[point.seed_key, app.name].add(app.deadline_ms)
    return any(len(each) > 1 for each in deadlines_ms.values())
