"""The settings of a search, checked before anything runs, and the grid of some of its points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import product
from pathlib import Path

from emjs_core.execution.faults import down_sets
from emjs_core.model.jobset import load_jobset
from emjs_core.model.network import Server
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.city import City, build_city
from emjs_core.scenario.network.fleet import is_fleet_key
from emjs_core.scenario.network.prices_and_watts import prices_of
from emjs_core.scenario.workloads.extent import lengthened
from emjs_core.support.errors import InputError, require
from sweep.cluster.fingerprint import is_submitted_job, require_submitted_plan
from sweep.config.composition import Composer
from sweep.config.grid import Grid, grid_of
from sweep.config.overrides import Axes, parse_overrides
from sweep.config.schema import Config
from sweep.console.messages import note
from sweep.optimize.cases import parse_across
from sweep.optimize.goal import Goal
from sweep.optimize.points import Values
from sweep.optimize.ranges import Interval, ranges_in
from sweep.plan.announcing import announce, warn_of_margins
from sweep.plan.identity import canonical
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan

MOST_CORNERS = 256
SERVERS = "scenario.servers"
LONGER = 10
"""A winner is confirmed on traffic this many times as long, which begins with a warm-up."""
_CHANGE_PRICES = {
    "scenario",
    "scenario.profile",
    "scenario.sites",
    "scenario.fleet",
    "scenario.cloud",
}


class Space:
    """A command's overrides: the `ranges` to search, the `cases` of each point, and what is fixed.

    Attributes
    ----------
    config
        The settings at one point, for what all points share.
    counts
        The searched keys that count servers.
    largest_fleet
        The point with the most servers, and the first value of every other key.
    """

    def __init__(
        self, overrides: Sequence[str], config_dir: Path | None = None, across: Sequence[str] = ()
    ) -> None:
        given = parse_overrides(overrides, intervals=True)
        self.ranges = ranges_in(given)
        self.across = parse_across(across, given)
        self.cases = [
            dict(zip(self.across, case, strict=True)) for case in product(*self.across.values())
        ]
        self.counts = [key for key in self.ranges if key == SERVERS or is_fleet_key(key)]
        self._largest = {key: self.ranges[key].ends[-1] for key in self.counts}
        self._reader = ScenarioReader()
        self._city_of = lru_cache(maxsize=64)(build_city)
        self._servers_in = cache(lambda path: load_jobset(path).servers)
        self._composer = Composer(config_dir)
        require(
            self.ranges,
            "there is nothing to search. Give a key a range, as in "
            "'scenario.servers=int(interval(4,40))' or scenario.servers=4,8,16.",
        )
        for key in ("jobsets", "seed"):
            cause = f"{key} cannot be searched: the luckiest draw would win. Give one."
            require(key not in self.ranges, cause)
        require(
            "inputs" not in self.ranges,
            "inputs cannot be searched: the easiest files would win. Give one glob, or --across.",
        )
        require("paired" not in given, "paired has no place in a search: each key has its range.")
        self._fixed: Axes = {"common_jobs": [True]} | given
        self.largest_fleet = {
            key: each.ends[0] for key, each in self.ranges.items()
        } | self._largest
        self._axes = True
        grid = self._expanded([self.largest_fleet])
        if unsettled := [key for key in grid.axes if key not in {*self.ranges, *self.across}]:
            keys = ", ".join(unsettled)
            require(
                grid.configs[0].experiment == "default",
                f"experiment {grid.configs[0].experiment} sweeps {keys}. On the command line, give "
                "each one value, or a range to search.",
            )
            note(f"The default experiment's axis {keys} is left out: the key has its plain value.")
            self._axes = False
            grid = self._expanded([self.largest_fleet])
        if not grid.configs[0].output:
            self._fixed["output"] = [f"results/optimize-{grid.configs[0].experiment}"]
        self.config = self.grid([self.largest_fleet]).configs[0]

    def check(self, goal: Goal) -> Plan:
        """Return the plan of the corners, unless they cannot be run or lack the goal's measures."""
        ends = {key: each.ends for key, each in self.ranges.items()}
        if math.prod(map(len, ends.values())) <= MOST_CORNERS:
            corners = [dict(zip(ends, each, strict=True)) for each in product(*ends.values())]
        else:
            corners = [self.largest_fleet | {key: end} for key in ends for end in ends[key]]
        for key, each in self.ranges.items():
            if isinstance(each, Interval) and not each.whole:
                self._require_real(key, each)
        corners = [corner for corner in corners if not self.flaw(corner)]
        grid = self._expanded(corners)
        for names in (config.algorithms for config in grid.configs):
            require(
                len(names) == 1,
                f"a search measures one algorithm at a point, not {len(names)}. Give one, as in "
                "'algorithms=[lbs]', or let it choose among some, as in algorithms=lbs,priced.",
            )
        goal.require_measurable(grid.configs)
        inputs = self.inputs(grid)
        goal.require_known_names(inputs)
        goal.require_no_details_of_draws(inputs.plan)
        require_submitted_plan(inputs.plan)
        if not is_submitted_job():
            announce(inputs)
        goal.require_priced(inputs)
        inputs.try_generating()
        if not is_submitted_job():
            warn_of_margins(inputs)
        return inputs.plan

    def flaw(self, point: Values) -> str:
        """Say why a point has too few servers to be built, if it has.

        What is still wrong with the most servers is bad input, and is raised.
        """
        if point == point | self._largest:
            return ""
        if SERVERS not in point and not any(point[key] for key in self.counts):
            own = sum(self._largest.values())
            if len(self.city(self.config).servers) == own:
                return "it has no servers."
        try:
            self.inputs(self.grid([point]))
        except InputError as error:
            self.inputs(self.grid([point | self._largest]))
            return str(error)
        return ""

    def prices(self) -> dict[str, float]:
        """Return the price of a server of each of `counts`, if those alone order the costs."""
        if _CHANGE_PRICES & {*self.ranges, *self.across}:
            return {}
        if SERVERS in self.counts:  # Kinds are dealt in turn, so each server adds to the cost.
            return {SERVERS: 1.0} if self.counts == [SERVERS] else {}
        prices = prices_of(self.config.scenario)
        kinds = {key: key.split(".", 2)[2] for key in self.counts}
        known = all(kind in prices for kind in kinds.values())
        return {key: prices[kind] for key, kind in kinds.items()} if known else {}

    def inputs(self, grid: Grid) -> Inputs:
        """Return a grid's plan with its files, which are parsed once for the whole search."""
        return Inputs(Plan(grid), self._reader)

    def city(self, config: Config) -> City:
        """Return the city of a config."""
        return self._city_of(config.scenario, self._reader.read(config.scenario, config.workload))

    def servers(self, config: Config) -> Sequence[Server]:
        """Return a config's servers. Of several jobset files, the largest network counts."""
        if not config.inputs:
            return self.city(config).servers
        [files] = (each.files for each in Plan(Grid([config], {}, [], {})).points)
        return max(map(self._servers_in, files.values()), key=len)

    def lengthened(self, grid: Grid) -> Grid:
        """Return the grid with far longer traffic, where it is sustained and there is room."""
        configs = []
        for config in grid.configs:
            own = config.workload
            longer = lengthened(self.city(config), own, LONGER) if own.sustained else own
            if longer.duration_s and longer != own:
                warm_up_s = max(own.warm_up_s, longer.duration_s / LONGER)
                longer = longer.model_copy(update={"warm_up_s": warm_up_s})
            configs.append(config.model_copy(update={"workload": longer}))
        return replace(grid, configs=configs)

    def grid(self, points: Sequence[Values], seed: int | None = None) -> Grid:
        """Return a config for each point and case, in their order.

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
        cases = {key: values for key, values in self.across.items() if len(values) > 1}
        first = self.grid(points[:1]).configs[:1]
        if math.prod(map(len, levels.values())) == len(points):
            return Grid(first, {key: levels[key] for key in keys} | cases, [], {})
        return Grid(first, {key: axes[key] for key in keys} | cases, [keys], {})

    def _expanded(self, points: Sequence[Values], changes: Axes | None = None) -> Grid:
        keys = [*self.ranges, *self.across]
        rows = [point | case for point in points for case in self.cases]
        given = self._fixed | {key: [row[key] for row in rows] for key in keys}
        given |= {"paired": [keys]} | (changes or {})
        grid = grid_of(given, self._composer, self._axes)
        return replace(grid, configs=list(map(self._with_every_failure, grid.configs)))

    def _with_every_failure(self, config: Config) -> Config:
        """Return a config in which each set of servers is down in equally many draws."""
        execution = config.execution
        if "execution.down_sets" in {*self._fixed, *self.across}:
            judges_worst = execution.down_sets == "every"
        else:
            judges_worst = True
        if not (judges_worst and execution.enabled and execution.down_servers):
            return config
        sets = max(1, len(down_sets(self.servers(config), execution.down_servers)))
        update = {"down_sets": "every", "draws": sets * math.ceil(execution.draws / sets)}
        return config.model_copy(update={"execution": execution.model_copy(update=update)})

    def _require_real(self, key: str, span: Interval) -> None:
        inside = span.low + min(span.high - span.low, 1) / math.pi
        Plan(self.grid([self.largest_fleet]))
        try:
            Plan(self.grid([self.largest_fleet | {key: inside}]))
        except InputError as error:
            whole = f"'{key}=int(interval({span.low:g},{span.high:g}))'"
            raise InputError(f"{error} For whole numbers, write {whole}.") from None
