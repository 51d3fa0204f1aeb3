"""The most that each fleet in the ranges could serve in one case, under any scheduler."""

import pickle
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.lp.pooling import Cut, Pooled, cut_at, pool, without_kinds
from emjs_core.model.arrays import Floats
from emjs_core.model.network import Server
from emjs_core.scenario.network.city import City
from emjs_core.scenario.network.prices_and_watts import prices_of
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.generation import generate
from emjs_core.support.errors import require
from sweep.config.grid import Grid
from sweep.config.schema import Config
from sweep.optimize.space import SERVERS
from sweep.plan.trials import Plan
from sweep.run.backends.backend import Arguments, Backend

ROUNDING = 1e-9
Fleets = Mapping[str, NDArray[np.int64]]
"""By searched key that counts servers, this has each fleet's value."""


class Blend(NamedTuple):
    """A weighted mean of served shares. Each is that of an application, or of all under None."""

    weights: tuple[tuple[str | None, float], ...]

    @classmethod
    def only(cls, app: str | None) -> "Blend":
        """Return one share by itself."""
        return cls(((app, 1.0),))


class FleetBounds:
    """Upper bounds on mean served shares over one case's jobsets, for all `fleets` at once.

    `config` and `city` have the last fleet. `down` servers are down throughout, and a bound holds
    for the worst choice of them.
    """

    def __init__(
        self, config: Config, city: City, fleets: Fleets, down: int, backend: Backend
    ) -> None:
        self._backend = backend
        self.config = config
        self.plan = Plan(Grid([config], {}, [], {}))
        self.down = down
        self.kinds, self.counts = _counted(city, fleets)
        options = city.files.profile.hardware
        at = city.access_points[0].id
        servers = tuple(
            Server(id=f"s{i}", at=at, units=options[kind][-1], options=options[kind], hardware=kind)
            for i, kind in enumerate(self.kinds)
        )
        # Every job may use every kind. A reach also decides how devices are drawn, so one stays.
        reach = len(servers) if config.scenario.reach else None
        scenario = config.scenario.model_copy(update={"reach": reach})
        city = replace(city, scenario=scenario, servers=servers)
        seeds = [trial.seed for trial, _ in self.plan.trials()]
        calls = [(city, config.workload, seed) for seed in seeds]
        self.jobsets: list[Pooled] = self._call_each(_pooled, calls, "its jobsets")
        self.requests: Counter[str | None] = Counter()
        for each in self.jobsets:
            self.requests.update(each.requests)
        self._most: dict[Blend, Floats] = {}

    def costs(self) -> Floats:
        """Return each fleet's cost."""
        prices = prices_of(self.config.scenario)
        return self.counts @ np.array([prices.get(kind, 0.0) for kind in self.kinds], float)

    def most(self, blend: Blend) -> Floats:
        """Return each fleet's bound: the least over the cuts so far."""
        return self._most.setdefault(blend, np.ones(len(self.counts)))

    def tighten(self, blend: Blend, fleet: int) -> None:
        """Solve each jobset's LP for one fleet, and bound all fleets by its prices.

        With servers down, it does so once for each kind that the fleet may lose first.
        """
        own = self.counts[fleet : fleet + 1]
        kinds = np.arange(len(self.kinds))
        orders = [np.roll(kinds, -first) for first in kinds]
        losses = {tuple(self._survivors(own, order)[0]): order for order in orders}
        most = self.most(blend)
        for left, order in losses.items():
            counts = np.array(left)
            cut = self._cut(self.jobsets, counts, blend)
            # The worst failure is at least as bad as that of the servers that are worth most here.
            survivors = self._survivors(self.counts, np.argsort(-cut.slopes))
            np.minimum(most, cut.constant + survivors @ cut.slopes, out=most)
            absent = counts == 0
            if absent.any():
                # That cut lent each absent kind a unit. This one is for fleets that lack them.
                cut = self._cut(
                    [without_kinds(each, absent) for each in self.jobsets], counts, blend
                )
                survivors = self._survivors(self.counts, order)
                lacking = ~survivors[:, absent].any(axis=1)
                np.minimum(most, cut.constant + survivors @ cut.slopes, out=most, where=lacking)

    def _cut(self, jobsets: list[Pooled], counts: NDArray[np.int64], blend: Blend) -> Cut:
        """Return the sum of the jobsets' cuts at one fleet."""
        calls = [(each, counts, self._worth(blend, each)) for each in jobsets]
        cuts = self._call_each(cut_at, calls, "its LPs")
        constant = sum(cut.constant for cut in cuts) + ROUNDING
        return Cut(constant, np.sum([cut.slopes for cut in cuts], axis=0))

    def _call_each(
        self, function: Callable[..., Any], calls: list[Arguments], what: str
    ) -> list[Any]:
        """Return the calls' results in their order. `what` names the calls in an error."""
        pickled = [(pickle.dumps((function, arguments)),) for arguments in calls]
        results = {}
        for place, result, error in self._backend.completed(_call_pickled, pickled):
            require(not error, f"one of {what} failed: {error}")
            results[place] = pickle.loads(result)
        require(len(results) == len(calls), "it was interrupted")
        return [results[place] for place in range(len(calls))]

    def _survivors(self, counts: NDArray[np.int64], order: NDArray[np.intp]) -> NDArray[np.int64]:
        """Return what is left of each fleet, if its kinds fail in this order."""
        left = counts.copy()
        to_fail = np.full(len(counts), self.down)
        for kind in order:
            failed = np.minimum(to_fail, left[:, kind])
            left[:, kind] -= failed
            to_fail -= failed
        return left

    def _worth(self, blend: Blend, jobset: Pooled) -> dict[str | None, float]:
        """Return what one request adds. A mean leaves out the jobsets that have none to count."""
        worth = dict.fromkeys(jobset.requests, 0.0)
        for app, weight in blend.weights:
            counted = [name for name in jobset.requests if app in (None, name)]
            requests = sum(jobset.requests[name] for name in counted)
            jobsets = sum(app in e.requests if app else bool(e.requests) for e in self.jobsets)
            for name in counted:
                worth[name] += weight / (requests * jobsets)
        return worth


def _counted(city: City, fleets: Fleets) -> tuple[list[str], NDArray[np.int64]]:
    """Return the kinds that some fleet has, and each fleet's number of them."""
    kinds = list(city.files.profile.hardware)
    sites = city.files.sites
    last = [sum(server.hardware == kind for server in city.servers) for kind in kinds]
    counts = np.tile(last, (len(next(iter(fleets.values()))), 1))
    for key, values in fleets.items():
        if key != SERVERS:
            counts[:, kinds.index(key.split(".", 2)[2])] += values - values[-1]
        elif city.scenario.fleet is None and not (sites and sites.servers is not None):
            turns = city.files.profile.kinds_in_turn
            for turn, kind in enumerate(turns):
                dealt = (values + len(turns) - 1 - turn) // len(turns)
                counts[:, kinds.index(kind)] += dealt - dealt[-1]
    used = np.flatnonzero(counts.any(axis=0)) if counts.any() else np.arange(1)
    return [kinds[index] for index in used], counts[:, used]


def _pooled(city: City, workload: Workload, seed: int) -> Pooled:
    generated = generate(city, workload, seed)
    return pool(generated.jobset, generated.no_device, generated.warm_up_slots)


def _call_pickled(call: bytes) -> bytes:
    """Make a call that travels as bytes, since Ray's own arrays are read-only, unlike kernels'."""
    function, arguments = pickle.loads(call)
    return pickle.dumps(function(*arguments))
