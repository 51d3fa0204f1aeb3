"""Prices for online algorithms, learned once for each point and kept in the sweep's folder."""

import pickle
from collections.abc import Mapping
from typing import Any

from emjs_core.algorithms.planning import Planning
from emjs_core.algorithms.prices.files import format_prices, parse_prices
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.scenario.network.city import build_city
from emjs_core.support.files import existing_file
from sweep.console.messages import note, warn
from sweep.plan.backlog import Backlog
from sweep.plan.training import prices_for
from sweep.plan.work import Point, Variant, Work
from sweep.run.backends.backend import Backend
from sweep.store.folder.folder import Folder
from sweep.store.folder.learned import prices_name


class LearnedPrices:
    """The prices that a backlog needs. Input files have no workload to learn from."""

    def __init__(self, folder: Folder, backlog: Backlog) -> None:
        self.folder = folder
        self._time_s = backlog.plan.config.limits.time_s
        self._tables: dict[str, Prices] = {}
        self._failures: dict[str, str] = {}
        self._missing: dict[str, tuple[Point, int, Planning]] = {}
        for each in (each for each in backlog.plan.points if each.point.scenario):
            for variant in backlog.learners.get(each.point.id, ()):
                name = _file_name(each.point, variant)
                if data := folder.read(name):
                    self._tables[name] = parse_prices(data.decode(), f"{folder}/{name}")
                else:
                    self._missing[name] = each.point, variant.training, variant.planning

    def learn(self, files: Mapping[str, Any], backend: Backend) -> None:
        """Learn and store what is missing. `files` holds each point's files, by its id.

        A failure here fails only the runs that need those prices.
        """
        if self._missing:
            note("Learning prices from other jobsets.")
        names = list(self._missing)
        calls = [
            (point, training, planning, files[point.id], _data_of(point), self._time_s)
            for point, training, planning in self._missing.values()
        ]
        for place, prices, error in backend.completed(_learn, calls):
            name = names[place]
            if error:
                self._failures[name] = f"its prices cannot be learned. {error}"
                warn(f"the runs that need {name} fail: {self._failures[name]}")
            else:
                self._tables[name] = prices
                self.folder.write(name, format_prices(prices))

    def attach(self, work: Work) -> None:
        """Give `work` the learned prices of its variants, or the reason why one has none."""
        for variant in (each for each in work.running if each.training):
            name = _file_name(work.trial.point, variant)
            if name in self._tables:
                work.prices[variant] = self._tables[name]
            elif name in self._failures:
                work.refusals[variant] = self._failures[name]


def _file_name(point: Point, variant: Variant) -> str:
    return prices_name(point.id, variant.training, variant.planning)


def _data_of(point: Point) -> dict[str, bytes]:
    """Return the data files of a point's generator, by their hashes."""
    files = point.generator.data_files if point.generator else ()
    return {sha256: existing_file(path).read_bytes() for path, sha256 in files}


def _learn(
    point: Point,
    training: int,
    planning: Planning,
    pickled_files: bytes,
    data: Mapping[str, bytes],
    time_s: float | None,
) -> Prices:
    assert point.scenario
    city = build_city(point.scenario, pickle.loads(pickled_files))
    return prices_for(city, point, training, planning, data, time_s)
