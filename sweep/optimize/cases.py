"""The cases in which a search's requirements must hold, and the keys that belong among them."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from emjs_core.support.errors import require
from sweep.analysis.measures.catalogue import is_measure, measure_named
from sweep.analysis.measures.measure import Role
from sweep.config.overrides import Axes, parse_overrides
from sweep.optimize.goal import Goal
from sweep.plan.identity import canonical

_CHOICES = ("execution.start", "workload.slot_ms")
"""An operator chooses these, unlike the rest of their groups."""
_SURROUNDINGS = ("speed", "trace", "start_s", "end_s", "noise_dbm", "ring_gains_db")
_SURROUNDINGS_WORDS = ("deadline", "latency_ms", "_mb_s", "_mhz")
_GROW_WITH_LOAD = ("net_saving_w", "server_load")


def parse_across(texts: Sequence[str], given: Collection[str]) -> Axes:
    """Return the values of each key of `--across`. `given` has the keys of the overrides."""
    across: Axes = {}
    for text in texts:
        require("interval(" not in text, f"--across {text}: list the values, as in KEY=a,b.")
        [(key, values)] = parse_overrides([text]).items()
        require(key not in across, f"--across names {key} twice. List all its values in one.")
        require(key not in given, f"{key} is both set and in --across. Remove either.")
        require(
            key not in ("seed", "jobsets", "paired"),
            f"--across cannot take {key}. For more jobsets, raise jobsets.",
        )
        across[key] = list({canonical(value): value for value in values}.values())
    return across


def easing_warnings(keys: Iterable[str], goal: Goal) -> Iterator[str]:
    """Yield a warning for each searched key of which the search would take the easiest value."""
    for key in keys:
        held_back = key == goal.objective or (key.startswith("workload") and _wants_load(goal))
        if _sets_the_task(key) and not held_back:
            yield (
                f"{key} is searched, so its easiest value will win. For requirements that hold at "
                f"each of its values, use --across {key}=A,B."
            )


def _sets_the_task(key: str) -> bool:
    group, _, name = key.partition(".")
    if group == "scenario":
        return name in _SURROUNDINGS or any(word in name for word in _SURROUNDINGS_WORDS)
    return group in ("workload", "execution") and key not in _CHOICES


def _wants_load(goal: Goal) -> bool:
    raised = [each.measure for each in goal.requirements if ">" in each.relation]
    if goal.maximize and is_measure(goal.objective):
        raised.append(goal.objective)
    return any(
        name in _GROW_WITH_LOAD or measure_named(name).role is Role.AMOUNT
        for name in filter(is_measure, raised)
    )
