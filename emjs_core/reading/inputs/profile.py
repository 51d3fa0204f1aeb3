"""Applications, and how long each takes on each kind of server."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from emjs_core.reading.inputs.batches import Batching
from emjs_core.support.errors import InputError

Span = tuple[float, float]
Curve = tuple[tuple[float, ...], tuple[float, ...]]
"""A curve pairs input sizes, in increasing order, with the milliseconds measured at each."""


@dataclass(frozen=True)
class Application:
    """One kind of job. Output and local time grow in step with the input across their spans."""

    name: str
    share: float
    deadline_ms: float
    input_mb: Span
    output_mb: Span
    local_ms: Span
    local_w: Span
    curves: dict[str, dict[int, Curve]]
    """There is one curve for each kind of hardware and number of units."""
    weight: float | None = None
    """Under the objective `jobs`, this is what each of its requests is worth."""
    mode: str | None = None
    modes: tuple["Application", ...] = ()
    """The fields above are those of its first mode. This has the application in each other one."""

    @property
    def in_each_mode(self) -> tuple["Application", ...]:
        """The application in each of its modes."""
        return (replace(self, modes=()), *self.modes) if self.modes else (self,)

    def in_modes(self, names: Collection[str]) -> "Application":
        """Return the application with only some of its modes. One that has none stays as it is."""
        if self.mode is None:
            return self
        kept = [each for each in self.in_each_mode if each.mode in names]
        if not kept:
            own = ", ".join(str(each.mode) for each in self.in_each_mode)
            raise InputError(f"scenario.modes leaves {self.name} no mode. Add one of {own}.")
        return replace(kept[0], modes=tuple(kept[1:]))

    def processing_ms(self, input_mb: np.ndarray) -> np.ndarray:
        """Return the time on each curve for each input, interpolated between the measured sizes."""
        sizes, table = self._grid
        above = np.minimum(np.searchsorted(sizes, input_mb), len(sizes) - 1)
        times = table[above]
        between = (above > 0) & (input_mb < sizes[above])
        high = above[between]
        part = (sizes[high] - input_mb[between]) / (sizes[high] - sizes[high - 1])
        times[between] += part[:, None] * (table[high - 1] - table[high])
        return np.round(times, 3)

    def with_times_scaled(self, allocation_penalty: float, scale: float) -> "Application":
        """Return the application with other times on the servers.

        A time becomes that of the largest allocation on the same hardware, plus
        `allocation_penalty` times the difference. It is then multiplied by `scale`.
        """
        curves: dict[str, dict[int, Curve]] = {}
        for hardware, by_units in self.curves.items():
            largest = by_units[max(by_units)]
            curves[hardware] = {}
            for units, curve in by_units.items():
                sizes = tuple(sorted({*curve[0], *largest[0]}))
                own_ms = np.interp(sizes, *curve)
                whole_ms = np.interp(sizes, *largest)
                ms = scale * (whole_ms + allocation_penalty * (own_ms - whole_ms))
                curves[hardware][units] = sizes, tuple(ms.tolist())
        modes = tuple(each.with_times_scaled(allocation_penalty, scale) for each in self.modes)
        return replace(self, curves=curves, modes=modes)

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Every measured size, and the time on each curve at that size."""
        curves = [curve for curves in self.curves.values() for curve in curves.values()]
        sizes = sorted({size for measured, _ in curves for size in measured})
        return np.array(sizes), np.array([np.interp(sizes, *curve) for curve in curves]).T.copy()


@dataclass(frozen=True)
class Profile:
    """The applications, in the order of their names."""

    applications: tuple[Application, ...]
    server_mix: tuple[str, ...] = ()
    """A built-in profile may list its servers' kinds, if they are not equally common."""
    batching: dict[str, Batching] = field(default_factory=dict)
    """This has the kinds of server that run batches. Their curves are by allocation."""

    @property
    def kinds_in_turn(self) -> tuple[str, ...]:
        """The kinds that servers take in turn, where nothing else says which they are."""
        return self.server_mix or tuple(self.hardware)

    @cached_property
    def hardware(self) -> dict[str, tuple[int, ...]]:
        """Each kind of server's options, of which the largest is the whole server.

        Kinds that run different applications alternate, so that any number of servers taken in
        this order is a balanced mix.
        """
        options = {name: {batching.size} for name, batching in self.batching.items()}
        runs: dict[str, tuple[str, ...]] = {}
        for application in self.applications:
            for mode in application.in_each_mode:
                for name, curves in mode.curves.items():
                    options.setdefault(name, set()).update(curves)
            for name in {name for mode in application.in_each_mode for name in mode.curves}:
                runs[name] = (*runs.get(name, ()), application.name)
        names = sorted(options)
        turn = {n: sum(runs[other] == runs[n] for other in names[:i]) for i, n in enumerate(names)}
        names.sort(key=lambda name: (turn[name], runs[name]))
        return {name: tuple(sorted(options[name])) for name in names}
