"""A price file is JSON. Version 1 holds prices by slot, and version 2 sustained prices."""

import json
from itertools import pairwise
from typing import Literal

import numpy as np

from emjs_core.algorithms.prices.prices import Prices
from emjs_core.support.errors import require
from emjs_core.support.files import PathLike, parse_json, read_text
from emjs_core.support.validation import Amount, Record, require_format, validate


class _SlotPricesFile(Record):
    format: Literal["emjs-prices"]
    version: Literal[1]
    mj_per_unit_slot: list[list[Amount]]


class _SustainedPricesFile(Record):
    format: Literal["emjs-prices"]
    version: Literal[2]
    usual_rate_per_s: Amount
    rates_per_s: list[Amount]
    mj_per_unit_slot: list[list[Amount]]


def format_prices(prices: Prices) -> bytes:
    """Return the content of a price file."""
    content: dict[str, object]
    if prices.sustained:
        content = {
            "version": 2,
            "usual_rate_per_s": prices.usual_rate_per_s,
            "rates_per_s": prices.rates_per_s.tolist(),
            "mj_per_unit_slot": prices.by_rate.tolist(),
        }
    else:
        content = {"version": 1, "mj_per_unit_slot": prices.by_slot.tolist()}
    return json.dumps({"format": "emjs-prices", **content}).encode() + b"\n"


def read_prices(path: PathLike) -> Prices:
    """Read and validate a price file."""
    return parse_prices(read_text(path), str(path))


def parse_prices(text: str, source: str) -> Prices:
    """Validate the text of a price file. `source` names it in errors."""
    document = parse_json(text, source)
    require_format(document, "emjs-prices", 2, source)
    if document["version"] == 2:
        return _sustained(validate(_SustainedPricesFile, document, source), source)
    rows = validate(_SlotPricesFile, document, source).mj_per_unit_slot
    require(len(set(map(len, rows))) <= 1, f"{source}: every machine needs equally many slots.")
    return Prices.for_slots(np.array(rows, float).reshape(len(rows), len(rows[0]) if rows else 0))


def _sustained(file: _SustainedPricesFile, source: str) -> Prices:
    rates = file.rates_per_s
    increasing = rates and all(low < high for low, high in pairwise(rates))
    require(increasing, f"{source}: rates_per_s should be one or more rates, in increasing order.")
    rows = file.mj_per_unit_slot
    complete = all(len(row) == len(rates) for row in rows)
    require(complete, f"{source}: every machine needs {len(rates)} prices, one for each rate.")
    by_rate = np.array(rows, float).reshape(len(rows), len(rates))
    return Prices.for_rates(by_rate, np.array(rates, float), file.usual_rate_per_s)
