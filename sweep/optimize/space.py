"""The settings of a search, checked before anything runs, and the grid of some of its points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from emjs_core.support.errors import InputError, require
from sweep.config.grid import Grid, grid_of
from sweep.config.overrides import Axes, parse_overrides
from sweep.console.messages import note
from sweep.optimize.goal import Goal, Values
from sweep.optimize.ranges import Interval, ranges_in
from sweep.plan.identity import canonical
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan

MOST_CORNERS = 256


class Space:
    """A command's overrides: the `ranges` to search, and what is fixed.

    Attributes
    ----------
    config
        The settings at one point, for what all points share.
    """

    def __init__(self, overrides: Sequence[str], config_dir: Path | None = None) -> None:
        given = parse_overrides(overrides, intervals=True)
        self.ranges = ranges_in(given)
        self._config_dir = config_dir
        require(
            self.ranges,
            "there is nothing to search. Give a key a range, as in "
            "'scenario.servers=int(interval(4,40))' or scenario.servers=4,8,16.",
        )
        for key in sorted(self.ranges.keys() & {"seed", "jobsets"}):
            raise InputError(f"{key} cannot be searched: the luckiest draw would win. Give one.")
        require("paired" not in given, "paired has no place in a search: each key has its range.")
        self._fixed: Axes = {"common_jobs": [True]} | given
        self._first = {key: each.ends[0] for key, each in self.ranges.items()}
        self._axes = True
        if unsettled := (grid := self._expanded([self._first])).axes:
            keys = ", ".join(unsettled)
            require(
                grid.configs[0].experiment == "default",
                f"experiment {grid.configs[0].experiment} sweeps {keys}. On the command line, give "
                "each one value, or a range to search.",
            )
            note(f"The default experiment's axis {keys} is left out: the key has its plain value.")
            self._axes = False
            grid = self._expanded([self._first])
        if not grid.configs[0].output:
            self._fixed["output"] = [f"results/optimize-{grid.configs[0].experiment}"]
        self.config = self.grid([self._first]).configs[0]

    def check(self, goal: Goal) -> None:
        """Refuse a space whose corners cannot be run, or do not give the goal's measures."""
        ends = {key: each.ends for key, each in self.ranges.items()}
        if math.prod(map(len, ends.values())) <= MOST_CORNERS:
            corners = [dict(zip(ends, each, strict=True)) for each in product(*ends.values())]
        else:
            corners = [self._first | {key: end} for key in ends for end in ends[key]]
        for key, each in self.ranges.items():
            if isinstance(each, Interval) and not each.whole:
                self._require_real(key, each)
        grid = self._expanded(corners)
        for names in (config.algorithms for config in grid.configs):
            require(
                len(names) == 1,
                f"a search measures one algorithm at a point, not {len(names)}. Give one, as in "
                "'algorithms=[lbs]', or let it choose among some, as in algorithms=lbs,priced.",
            )
        goal.require_measurable(grid.configs)
        inputs = Inputs(Plan(grid))
        inputs.announce()
        goal.require_priced(inputs)
        inputs.try_generating()
        inputs.warn_of_margins()

    def grid(self, points: Sequence[Values], seed: int | None = None) -> Grid:
        """Return a config for each point, in their order.

        It names no key as given: `check` has seen that each has an effect, and at some points one
        may have none.
        """
        grid = self._expanded(points, {} if seed is None else {"seed": [seed]})
        return replace(grid, axes={}, paired=[], given={})

    def described(self, points: Sequence[Values]) -> Grid:
        """Return the axes of the ordinary sweep that has these points."""
        axes = {key: [point[key] for point in points] for key in self.ranges}
        levels = {key: list({canonical(v): v for v in each}.values()) for key, each in axes.items()}
        keys = [key for key in axes if len(levels[key]) > 1]
        if math.prod(map(len, levels.values())) == len(points):
            return Grid([self.config], {key: levels[key] for key in keys}, [], {})
        return Grid([self.config], {key: axes[key] for key in keys}, [keys], {})

    def _expanded(self, points: Sequence[Values], changes: Axes | None = None) -> Grid:
        given = self._fixed | {key: [point[key] for point in points] for key in self.ranges}
        given |= {"paired": [list(self.ranges)]} | (changes or {})
        return grid_of(given, self._config_dir, self._axes)

    def _require_real(self, key: str, span: Interval) -> None:
        inside = span.low + min(span.high - span.low, 1) / math.pi
        Plan(self.grid([self._first]))
        try:
            Plan(self.grid([self._first | {key: inside}]))
        except InputError as error:
            whole = f"'{key}=int(interval({span.low:g},{span.high:g}))'"
            raise InputError(f"{error} For whole numbers, write {whole}.") from None
