"""The search for the cheapest fleet. It knows each fleet's cost, and that more rarely hurts."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats
from sweep.analysis.measures.catalogue import is_measure, measure_named
from sweep.analysis.measures.measure import BOUND
from sweep.optimize.goal import Goal, Requirement
from sweep.optimize.growth import Growth
from sweep.optimize.points import Measured, Values
from sweep.optimize.ranges import Range

Index = tuple[int, ...]
Mask = NDArray[np.bool_]

MOST_POINTS = 1_000_000
LEVELS = 5
"""An interval of another key than a number of servers is tried at so many values."""
SIDE_BY_SIDE = 4
UNLIKELY = 0.2
LEAST_WEIGHT = 1e-3
FIRST_RATE = 6.0
"""At first, the largest fleet is taken to leave `exp(-FIRST_RATE)` of the requests unserved."""
_FALL_WITH_SERVERS = ("server_load",)
_RISE_WITH_SERVERS = ("cost", "server_power_w")
_UNORDERED = ("runtime_s", "decision_p99_ms", "net_saving_w")


def levels_of(ranges: Mapping[str, Range], prices: Mapping[str, float]) -> dict[str, list[object]]:
    """Return the values to try of each key, with the numbers of servers first."""
    others = {key: each.spaced(LEVELS) for key, each in ranges.items() if key not in prices}
    return {key: ranges[key].listed() for key in prices} | others


def effect_of_servers(requirement: Requirement) -> int:
    """Return 1 if more servers help to meet a requirement, -1 if they hinder, and else 0."""
    if not is_measure(requirement.measure):  # Nothing is known of a user's own.
        return 0
    measure = measure_named(requirement.measure)
    wanted = 1 if ">" in requirement.relation else -1
    if measure.name in _RISE_WITH_SERVERS:
        return wanted
    if measure.name in _FALL_WITH_SERVERS:
        return -wanted
    if measure.name in _UNORDERED or BOUND in measure.needs:
        return 0
    return int(measure.better == ("higher" if wanted > 0 else "lower"))


class Fleets:
    """Tries points until none is left that could be cheaper than the best.

    A point that meets the requirements rules out all that cost as much. One that lacks servers
    rules out those with no more of any kind and the same other values, except neighbours that
    noise could lift over the limit. The next point is the one expected to rule out most.

    Parameters
    ----------
    prices
        The price of one server, for each searched key that counts servers.
    hopeless
        Whether a point is known to lack servers without running it. It is asked of each point
        that is about to be proposed, and may learn between rounds.
    """

    name = "fleets"

    def __init__(
        self,
        ranges: Mapping[str, Range],
        goal: Goal,
        prices: Mapping[str, float],
        hopeless: Callable[[Values], bool] = lambda values: False,
    ) -> None:
        self.goal = goal
        self.hopeless = hopeless
        self._keys = list(ranges)
        self._levels = levels_of(ranges, prices)
        self._kinds = len(prices)
        self._shape = tuple(map(len, self._levels.values()))
        self._counts = [np.array(self._levels[key], float) for key in prices]
        each = np.array(list(prices.values()), float)
        everywhere = self._features(np.indices(self._shape).reshape(len(self._shape), -1).T)
        self._cost = (everywhere[:, : self._kinds] @ each).round(9).reshape(self._shape)
        worth = np.maximum(each, each.max() / 20 or 1)  # A free kind serves too.
        self._rates = FIRST_RATE * worth / (worth @ [counts[-1] for counts in self._counts])

    def propose(self, tried: Sequence[Measured], room: int) -> list[Values]:
        """Return the most telling point. While that is likely to fail, others go with it."""
        growth = self._growth(tried)
        left = self._left(tried, growth)
        chance = np.zeros(self._shape)
        chance[left] = growth.chance(self._features(np.argwhere(left)))
        points: list[Values] = []
        while left.any() and len(points) < min(room, SIDE_BY_SIDE):
            index = self._most_telling(left, chance)
            left[self._below(index)] = False
            values = self._values(index)
            if not self.hopeless(values):
                points.append(values)
                if chance[index] > UNLIKELY:
                    break
        return points

    def settled(self, tried: Sequence[Measured]) -> bool:
        """Return whether every cheaper point is ruled out."""
        return not self.propose(tried, 1)

    def _left(self, tried: Sequence[Measured], growth: Growth) -> Mask:
        left = np.ones(self._shape, bool)
        for point in tried:
            index = self._index(point.values)
            left[index] = False
            if self.goal.met_by(point):
                left &= self._cost < self._cost[index]
            elif point.unbuilt:
                left[self._below(index)] = False
            elif self.goal.judges(point):
                if self._room(point, effect=-1, at_best=True) < 0:
                    left[self._above(index)] = False
                if self._room(point) <= 0:
                    spared = [each for each in self._within_noise(point, growth) if left[each]]
                    left[self._below(index)] = False
                    for each in spared:
                        left[each] = True
        return left

    def _within_noise(self, point: Measured, growth: Growth) -> list[Index]:
        """Return the points one step below, if the step costs less service than noise may give."""
        index = self._index(point.values)
        kinds = (kind for kind in range(self._kinds) if index[kind])
        lower = [(*index[:kind], index[kind] - 1, *index[kind + 1 :]) for kind in kinds]
        own, *rooms = growth.room(self._features(np.array([index, *lower])))
        at_best = self._room(point, at_best=True)
        return [each for each, room in zip(lower, rooms, strict=True) if own - room < at_best]

    def _room(self, point: Measured, effect: int = 1, at_best: bool = False) -> float:
        """Return the least room to the requirements on which servers have this effect.

        With `at_best`, each measure is taken at the better end of its interval.
        """
        rooms = [math.inf]
        for case, each, found in self.goal.checks(point):
            if effect_of_servers(each) == effect:
                ends = [found.low, found.high] if at_best and found.size > 1 else []
                rooms.append(-min(map(each.excess, [case.mean(each.measure), *ends])))
        return min(rooms)

    def _growth(self, tried: Sequence[Measured]) -> Growth:
        judged = list(filter(self.goal.judges, tried))
        indices = np.array([self._index(point.values) for point in judged], int)
        rooms = np.clip([self._room(point) for point in judged], -1.0, 1.0)
        return Growth(self._rates, self._features(indices.reshape(-1, len(self._shape))), rooms)

    def _most_telling(self, left: Mask, chance: Floats) -> Index:
        """Return the point that is expected to rule out most, each weighted by its own chance."""
        weight = np.where(left, chance + LEAST_WEIGHT, 0.0)
        below = weight
        for kind in range(self._kinds):
            below = below.cumsum(axis=kind)
        rank = np.unique(self._cost[left], return_inverse=True)[1]
        as_dear = np.bincount(rank, weight[left])[::-1].cumsum()[::-1][rank]
        gain = chance[left] * as_dear + (1 - chance[left]) * below[left]
        return tuple(map(int, np.argwhere(left)[gain.round(6).argmax()]))

    def _features(self, indices: NDArray[np.intp]) -> Floats:
        counts = [each[indices[:, kind]] for kind, each in enumerate(self._counts)]
        others = range(self._kinds, len(self._shape))
        return np.column_stack(counts + [np.eye(self._shape[k])[indices[:, k]] for k in others])

    def _below(self, index: Index) -> tuple[slice | int, ...]:
        return (*(slice(step + 1) for step in index[: self._kinds]), *index[self._kinds :])

    def _above(self, index: Index) -> tuple[slice | int, ...]:
        return (*(slice(step, None) for step in index[: self._kinds]), *index[self._kinds :])

    def _index(self, values: Values) -> Index:
        return tuple(levels.index(values[key]) for key, levels in self._levels.items())

    def _values(self, index: Index) -> Values:
        steps = dict(zip(self._levels, index, strict=True))
        return {key: self._levels[key][steps[key]] for key in self._keys}
