"""Prices for online algorithms: learned from other jobsets, saved and loaded."""

import json
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.ndimage import uniform_filter1d

from emjs_core.algorithms.lasting_prices import LastingPrices, learn_lasting
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from emjs_core.model.arrays import Floats
from emjs_core.model.jobset import Jobset
from emjs_core.support.errors import require
from emjs_core.support.files import PathLike, parse_json, read_text, write_atomically
from emjs_core.support.validation import Amount, Record, require_format, validate

TRAINING_JOBSETS = 24
LEARNING_GAP = 1e-2
SMOOTHING_MS = 15.0

Prices = Floats | LastingPrices
"""A table by machine and slot, one price for each machine, or those by rate of arrival."""


class _PricesFile(Record):
    format: Literal["emjs-prices"]
    version: Literal[1]
    mj_per_unit_slot: list[list[Amount]]


class _LastingPricesFile(Record):
    format: Literal["emjs-prices"]
    version: Literal[2]
    usual_rate_per_s: Amount
    rates_per_s: list[Amount]
    mj_per_unit_slot: list[list[Amount]]


def learn_prices(jobsets: Iterable[Jobset], *, lasting: bool = False) -> Prices:
    """Return the mean of the jobsets' LP prices, smoothed in time.

    The jobsets must share a network. The result is in millijoules per unit, by machine (uplinks,
    then downlinks, then servers) and slot.

    Parameters
    ----------
    lasting
        For traffic that goes on: learn, on short stretches of the jobsets' jobs, prices that
        depend on the rate of arrival and not on the slot. `at(rate_per_s)` gives them by machine.
    """
    tables, settings = [], LpSettings(LEARNING_GAP)
    if lasting:
        return learn_lasting(list(_on_one_network(jobsets)), settings)
    for jobset in _on_one_network(jobsets):
        tables.append(SharedLps(jobset, settings).relaxation("full", False).prices)
    total = np.zeros((len(tables[0]), max(table.shape[1] for table in tables)))
    for table in tables:
        total[:, : table.shape[1]] += table
    width = 2 * int(min(SMOOTHING_MS / jobset.slot_ms, total.shape[1]) / 2) + 1
    return np.maximum(uniform_filter1d(total / len(tables), width, axis=1), 0).round(9)


def _on_one_network(jobsets: Iterable[Jobset]) -> Iterator[Jobset]:
    network = None
    for jobset in jobsets:
        network = network or jobset.network
        require(jobset.network == network, "prices are learned from jobsets on one network.")
        yield jobset
    require(network is not None, "prices are learned from at least one jobset.")


def lasting_if_flat(prices: Prices) -> Prices:
    """Return `prices`, with one price for each machine as the lasting prices that it stands for."""
    if isinstance(prices, LastingPrices) or np.ndim(prices) != 1:
        return prices
    return LastingPrices.constant(prices)


def format_prices(prices: Prices) -> bytes:
    """Return the content of a prices file: version 1 for a table by slot, else version 2."""
    document: dict[str, object] = {"format": "emjs-prices", "version": 1}
    if isinstance(prices := lasting_if_flat(prices), LastingPrices):
        document |= {"version": 2, "usual_rate_per_s": prices.usual_rate_per_s}
        document["rates_per_s"], prices = prices.rates_per_s.tolist(), prices.by_rate.T
    return json.dumps(document | {"mj_per_unit_slot": prices.tolist()}).encode() + b"\n"


def parse_prices(text: str, source: str) -> Prices:
    """Validate the text of a prices file. `source` names it in errors."""
    document = parse_json(text, source)
    require_format(document, "emjs-prices", 2, source)
    if document["version"] == 2:
        return _lasting(validate(_LastingPricesFile, document, source), source)
    rows = validate(_PricesFile, document, source).mj_per_unit_slot
    require(len(set(map(len, rows))) <= 1, f"{source}: every machine needs equally many slots.")
    return np.array(rows, float).reshape(len(rows), len(rows[0]) if rows else 0)


def _lasting(file: _LastingPricesFile, source: str) -> LastingPrices:
    rates, rows = file.rates_per_s, file.mj_per_unit_slot
    increasing = rates and all(low < high for low, high in pairwise(rates))
    require(increasing, f"{source}: rates_per_s should be one or more rates, in increasing order.")
    complete = all(len(row) == len(rates) for row in rows)
    require(complete, f"{source}: every machine needs {len(rates)} prices, one for each rate.")
    by_rate = np.array(rows, float).reshape(len(rows), len(rates)).T
    return LastingPrices(np.array(rates, float), by_rate, file.usual_rate_per_s)


def save_prices(prices: Prices, path: PathLike) -> None:
    """Write prices as JSON."""
    write_atomically(path, format_prices(prices))


def load_prices(path: PathLike) -> Prices:
    """Read prices that `save_prices` or a sweep wrote."""
    return parse_prices(read_text(path), str(path))
