"""A margin lets any algorithm plan on a cautious copy of the jobset."""

import numpy as np

from emjs_core.model.arrays import slots_spanned
from emjs_core.model.codec import Codec
from emjs_core.model.job import Mode
from emjs_core.model.jobset import Jobset, table_of
from emjs_core.scenario.workloads.utilization import utilization
from emjs_core.support.errors import InputError
from emjs_core.support.validation import Amount, Record


class Margin(Record):
    """Processing takes `1 + stretch` times as long, and deadlines are `slack_ms` earlier."""

    stretch: Amount = 0.0
    slack_ms: Amount = 0.0

    def __bool__(self) -> bool:
        return bool(self.stretch or self.slack_ms)


def with_margin(jobset: Jobset, margin: Margin) -> Jobset:
    """Return the cautious copy of a jobset. It lacks the jobs that the slack leaves no slot."""
    if not margin:
        return jobset
    slack = slots_spanned(margin.slack_ms, jobset.slot_ms)
    table = table_of(jobset)
    lifetimes = table.slots("deadline") - table.slots("release")
    table = table.taken(np.flatnonzero(lifetimes >= slack))
    table.columns.jobs["deadline"] -= slack
    table.columns.ms[:] *= 1 + margin.stretch
    if table.has_modes and margin.stretch:
        table.labels["modes"] = [
            tuple(_stretched(mode, 1 + margin.stretch) for mode in modes)
            for modes in table.labels["modes"]
        ]
    return jobset.model_copy(update={"jobs": table})


def _stretched(mode: Mode, factor: float) -> Mode:
    if mode.processing_ms is None:
        return mode
    times = {
        server: {units: ms * factor for units, ms in by_units.items()}
        for server, by_units in mode.processing_ms.items()
    }
    return mode.model_copy(update={"processing_ms": times})


def cautious(jobset: Jobset, margin: Margin) -> Jobset:
    """Return the jobset to plan on, or refuse a margin that leaves nothing to plan."""
    copy = with_margin(jobset, margin)
    if margin and not _can_offload(copy) and _can_offload(jobset):
        raise InputError(
            f"no job survives the margin stretch={margin.stretch:g}, slack_ms={margin.slack_ms:g}: "
            "none could be offloaded by its deadline. Choose a smaller margin."
        )
    return copy


def margin_warning(jobset: Jobset, margin: Margin) -> str | None:
    """Name the applications that could be offloaded, but of which no job survives the margin."""
    if not margin:
        return None
    table = table_of(jobset)
    apps = np.array(table.apps, object)
    parts = {
        app: jobset.model_copy(update={"jobs": table.taken(np.flatnonzero(apps == app))})
        for app in set(table.apps)
        if app is not None
    }
    lost = [
        app
        for app, part in sorted(parts.items())
        if not _can_offload(with_margin(part, margin)) and _can_offload(part)
    ]
    if not lost:
        return None
    return (
        f"no job of {' or '.join(lost)} survives the margin stretch={margin.stretch:g}, "
        f"slack_ms={margin.slack_ms:g}, so all stay on their devices. Choose a smaller margin."
    )


def _can_offload(jobset: Jobset) -> bool:
    return utilization(Codec(jobset).problem(table_of(jobset))).compute > 0
