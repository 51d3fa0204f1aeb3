"""How much work the servers get only because times are rounded up to whole slots."""

import numpy as np

from emjs_core.reading.inputs.profile import Application
from emjs_core.scenario.network.city import City

MOST_ADDED = 0.1
SIZES_TRIED = 33
SHORTER_SLOTS_MS = [step * 10.0**power for power in range(3, -4, -1) for step in (5, 2, 1)]


def rounding_text(city: City, slot_ms: float) -> str:
    """Name the application that rounding costs most, if that is too much, and a better slot."""
    added, app, kind = _most_added(city, slot_ms)
    if added <= MOST_ADDED:
        return ""
    shorter = (each for each in SHORTER_SLOTS_MS if each < slot_ms)
    fine_ms = next(each for each in shorter if _most_added(city, each)[0] <= MOST_ADDED / 2)
    return (
        f"rounding times up to slots of {slot_ms:g} ms adds {100 * added:.0f} % to the work of "
        f"{app} on {kind}, so the servers seem to serve less than they can. "
        f"workload.slot_ms={fine_ms:g} avoids that."
    )


def _most_added(city: City, slot_ms: float) -> tuple[float, str, str]:
    """Return the largest share that rounding adds, with its application and kind of server."""
    kinds = {server.hardware for server in city.servers}
    found = [
        (_added(app, kind, city.deadline_ms(app), slot_ms), app.name, kind)
        for application in city.applications
        for app in application.in_each_mode
        for kind in app.curves
        if app.share and kind in kinds
    ]
    return max(found, default=(0.0, "", ""))


def _added(app: Application, kind: str, deadline_ms: float, slot_ms: float) -> float:
    """Return the share by which rounding raises the least work, in unit-ms, that meets a deadline.

    A scheduler can avoid an allocation that rounds badly, so the best one counts on both sides.
    """
    sizes = np.linspace(*app.input_mb, SIZES_TRIED)
    exact, rounded = [], []
    for units, curve in app.curves[kind].items():
        ms = np.maximum(np.interp(sizes, *curve).round(3), 0.001)
        if ms.mean() <= deadline_ms:
            exact.append(units * ms.mean())
            rounded.append(units * slot_ms * np.ceil(ms / slot_ms - 1e-9).mean())
    return min(rounded) / min(exact) - 1 if exact else 0.0
