"""Prices for online algorithms: learned from other jobsets, saved and loaded."""

import json
from collections.abc import Iterable
from typing import Literal

import numpy as np
from scipy.ndimage import uniform_filter1d

from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from emjs_core.model.arrays import Floats
from emjs_core.model.jobset import Jobset
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import PathLike, parse_json, read_text, write_atomically
from emjs_core.support.validation import Amount, Record, require_format, validate

TRAINING_JOBSETS = 24
LEARNING_GAP = 1e-2
SMOOTHING_MS = 15.0


class _PricesFile(Record):
    format: Literal["emjs-prices"]
    version: Literal[1]
    mj_per_unit_slot: list[list[Amount]]


def learn_prices(jobsets: Iterable[Jobset]) -> Floats:
    """Return the mean of the jobsets' LP prices, smoothed in time.

    The jobsets must share a network. The result is in millijoules per unit, by machine (uplinks,
    then downlinks, then servers) and slot.
    """
    tables, network = [], None
    for jobset in jobsets:
        network = network or jobset.network
        require(jobset.network == network, "prices are learned from jobsets on one network.")
        tables.append(SharedLps(jobset, LpSettings(LEARNING_GAP)).relaxation("full", False).prices)
    if network is None:
        raise InputError("prices are learned from at least one jobset.")
    total = np.zeros((len(tables[0]), max(table.shape[1] for table in tables)))
    for table in tables:
        total[:, : table.shape[1]] += table
    width = 2 * int(min(SMOOTHING_MS / network.slot_ms, total.shape[1]) / 2) + 1
    return np.maximum(uniform_filter1d(total / len(tables), width, axis=1), 0).round(9)


def format_prices(prices: Floats) -> bytes:
    """Return the content of a prices file."""
    document = {"format": "emjs-prices", "version": 1, "mj_per_unit_slot": prices.tolist()}
    return json.dumps(document).encode() + b"\n"


def parse_prices(text: str, source: str) -> Floats:
    """Validate the text of a prices file. `source` names it in errors."""
    document = parse_json(text, source)
    require_format(document, "emjs-prices", 1, source)
    rows = validate(_PricesFile, document, source).mj_per_unit_slot
    require(len(set(map(len, rows))) <= 1, f"{source}: every machine needs equally many slots.")
    return np.array(rows, float).reshape(len(rows), len(rows[0]) if rows else 0)


def save_prices(prices: Floats, path: PathLike) -> None:
    """Write prices as JSON."""
    write_atomically(path, format_prices(prices))


def load_prices(path: PathLike) -> Floats:
    """Read prices that `save_prices` or a sweep wrote."""
    return parse_prices(read_text(path), str(path))
