"""The columns that measures read: totals of `outcomes`, and the shares of the LP's prices.

Totals have one row for each observation. Counts are means over the draws, and latencies are taken
over all draws together. A column of one application is named `COLUMN.app.APP`, one of a kind
of server `COLUMN.hardware.KIND`, and one of a mode `COLUMN.mode.NAME`.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sweep.store.tables.schema import CAUSES

OF_APP = ".app."
OF_HARDWARE = ".hardware."
OF_MODE = ".mode."
SERVED_IN_MODE = "requests_served" + OF_MODE
"""The prefix of the column that counts a mode's requests. It is NaN where no job has the mode."""
PERCENTILES = (50, 95, 99)
_COUNTS = ("served", "on_time", *CAUSES)
_LATENCIES = ("latency_mean_ms", *(f"latency_p{each}_ms" for each in PERCENTILES))
COLUMNS = ["counted_draws", "traffic_ms", "load_share", "requests", *_LATENCIES]
COLUMNS += [f"requests_{name}" for name in _COUNTS]
COLUMNS += ["weight_of_served", "named_modes"]
PERIODS = {"middle": (4, 7), "end": (7, 10)}
"""Each range of tenths of sustained traffic has the columns `jobs_PERIOD` and `served_PERIOD`."""
_BY_PERIOD = [f"{count}_{period}" for count in ("jobs", "served") for period in PERIODS]
COLUMNS += _BY_PERIOD
"""Every frame of totals has these columns, even with no rows."""

Columns = dict[str, np.ndarray]

UPLINKS = "uplink_limit_share"
DOWNLINKS = "downlink_limit_share"
SERVERS = "server_limit_share"
OF_KIND = SERVERS + OF_HARDWARE
"""The prefix of the column with one kind of server's share of the LP's prices."""


def totals(batches: Iterable[tuple[np.ndarray, pa.Table]], size: int) -> pd.DataFrame:
    """Return the totals of `size` observations. Each batch says which one each row belongs to.

    What an observation has no rows for is NaN.
    """
    draws = np.zeros(size)
    slot_ms = np.full(size, np.nan)
    traffic_ms = np.full(size, np.nan)
    weight = np.zeros(size)
    named_modes = np.zeros(size)
    by_mode = []
    by_app = []
    by_latency = []
    by_hardware = []
    by_period = {name: np.zeros(size) for name in _BY_PERIOD}
    for owner, rows in batches:
        for name, counts in _by_period(owner, rows, size):
            by_period[name] += counts
        draws += np.bincount(owner, minlength=size)
        slot_ms[owner] = rows["slot_ms"]
        traffic_ms[owner] = rows["traffic_ms"]
        # A row that has no weight makes its observation's sum NaN.
        weight += np.bincount(owner, rows["served_weight"].to_numpy(), size)
        named_modes[owner] = pc.list_value_length(rows["mode"]).fill_null(0)
        modes = _unnested(owner, rows, "mode", "served_by_mode")
        by_mode.append(_summed(modes, ["mode"], ["served_by_mode"]))
        requests = _unnested(owner, rows, "app", *_COUNTS, "latency_slots", "latency_jobs")
        by_app.append(_summed(requests, ["app"], _COUNTS))
        latencies = _unnested(requests["owner"], requests, "latency_slots", "latency_jobs", "app")
        by_latency.append(_summed(latencies, ["app", "latency_slots"], ["latency_jobs"]))
        servers = _unnested(owner, rows, "hardware", "units", "unit_slots")
        shares = pc.divide(servers["unit_slots"], servers["units"])
        servers = servers.append_column("busy", shares)
        servers = servers.append_column("servers", pc.sign(servers["units"]))
        by_hardware.append(
            _summed(servers, ["hardware"], ["units", "unit_slots", "busy", "servers"])
        )
    if not by_app:
        return pd.DataFrame(np.nan, range(size), COLUMNS)
    draws[draws == 0] = np.nan
    columns = {"counted_draws": draws, "traffic_ms": traffic_ms}
    columns |= {name: counts / draws for name, counts in by_period.items()}
    columns |= {"weight_of_served": weight / draws, "named_modes": named_modes}
    with np.errstate(invalid="ignore", divide="ignore"):
        columns |= _modes(pa.concat_tables(by_mode), draws)
        columns |= _requests(pa.concat_tables(by_app), draws)
        columns |= _latencies(pa.concat_tables(by_latency), slot_ms)
        columns |= _servers(pa.concat_tables(by_hardware), draws, traffic_ms / slot_ms)
    return pd.DataFrame(columns)


def _by_period(owner: np.ndarray, rows: pa.Table, size: int) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each column of `_BY_PERIOD`, summed over the rows of sustained traffic."""
    has_tenths = pc.list_value_length(rows["jobs_by_tenth"]).fill_null(0).to_numpy() > 0
    for count in ("jobs", "served"):
        by_tenth = pc.list_flatten(rows[f"{count}_by_tenth"]).to_numpy().reshape(-1, 10)
        for period, (first, end) in PERIODS.items():
            sums = by_tenth[:, first:end].sum(axis=1)
            yield f"{count}_{period}", np.bincount(owner[has_tenths], sums, size)


def _unnested(owner: Any, rows: pa.Table, *names: str) -> pa.Table:
    """Return a row for each entry of the first column's lists. A plain column is repeated."""
    parents = pc.list_parent_indices(rows[names[0]])
    columns = {
        name: pc.list_flatten(rows[name])
        if pa.types.is_list(rows[name].type)
        else rows[name].take(parents)
        for name in names
    }
    return pa.table({"owner": pc.take(owner, parents), **columns})


def _summed(rows: pa.Table, keys: list[str], names: Iterable[str]) -> pa.Table:
    sums = rows.group_by(["owner", *keys], use_threads=False).aggregate([(n, "sum") for n in names])
    return sums.rename_columns([name.removesuffix("_sum") for name in sums.column_names])


def _whole_and_parts(rows: pa.Table, key: str, mark: str) -> Iterator[tuple[str, Columns]]:
    """Yield all rows as arrays, and then those of each named `key`, with their columns' suffix."""
    arrays = {name: rows[name].to_numpy() for name in rows.column_names if name != key}
    yield "", arrays
    names = pa.array(sorted(rows[key].drop_null().unique().to_pylist()), pa.string())
    codes = pc.index_in(rows[key], names).fill_null(-1).to_numpy()
    for code, name in enumerate(names.to_pylist()):
        own = np.flatnonzero(codes == code)
        yield mark + name, {column: values[own] for column, values in arrays.items()}


def _requests(rows: pa.Table, draws: np.ndarray) -> Columns:
    columns: Columns = {}
    for suffix, own in _whole_and_parts(rows, "app", OF_APP):
        means = {name: np.bincount(own["owner"], own[name], len(draws)) / draws for name in _COUNTS}
        columns |= {f"requests_{name}{suffix}": mean for name, mean in means.items()}
        fates = sum(own[name] for name in ("served", *CAUSES))
        columns[f"requests{suffix}"] = np.bincount(own["owner"], fates, len(draws)) / draws
    return columns


def _modes(rows: pa.Table, draws: np.ndarray) -> Columns:
    columns = {}
    for name, own in _whole_and_parts(rows, "mode", SERVED_IN_MODE):
        if name:
            has_mode = np.bincount(own["owner"], minlength=len(draws)) > 0
            served = np.bincount(own["owner"], own["served_by_mode"], len(draws))
            columns[name] = np.where(has_mode, served / draws, np.nan)
    return columns


def _latencies(rows: pa.Table, slot_ms: np.ndarray) -> Columns:
    """Return the mean, and for each percentile the least latency with that share at or below it."""
    rows = rows.sort_by([("owner", "ascending"), ("latency_slots", "ascending")])
    columns = {}
    for suffix, own in _whole_and_parts(rows, "app", OF_APP):
        slots = own["latency_slots"].astype(float)
        jobs = np.bincount(own["owner"], own["latency_jobs"], len(slot_ms)).astype(int)
        total = np.bincount(own["owner"], slots * own["latency_jobs"], len(slot_ms))
        columns[f"latency_mean_ms{suffix}"] = total / jobs * slot_ms
        so_far = np.cumsum(own["latency_jobs"])
        for percent in PERCENTILES:
            earlier = np.cumsum(jobs) - jobs
            rank = earlier + (percent * jobs + 99) // 100
            found = np.append(slots, np.nan)[np.where(jobs, np.searchsorted(so_far, rank), -1)]
            columns[f"latency_p{percent}_ms{suffix}"] = found * slot_ms
    return columns


def _servers(rows: pa.Table, draws: np.ndarray, traffic_slots: np.ndarray) -> Columns:
    """Return the load, the number of `servers`, and as `busy` the sum of their own loads."""
    columns = {}
    for suffix, own in _whole_and_parts(rows, "hardware", OF_HARDWARE):
        means = {name: np.bincount(own["owner"], own[name], len(draws)) / draws for name in own}
        columns[f"servers{suffix}"] = means["servers"]
        columns[f"busy{suffix}"] = means["busy"] / traffic_slots
        if not suffix:
            columns["load_share"] = means["unit_slots"] / (means["units"] * traffic_slots)
    return columns


def limit_columns(texts: pd.Series) -> pd.DataFrame:
    """Return each trial's stored shares of the LP's prices, with 0 for a kind that it lacks."""
    known = texts.dropna()
    shares = {text: _shares(text) for text in known.unique()}
    columns = pd.DataFrame([shares[text] for text in known], known.index, dtype=float)
    return columns.fillna(0).reindex(texts.index)


def _shares(text: str) -> dict[str, float]:
    stored = json.loads(text)
    links = {UPLINKS: stored["uplinks"], DOWNLINKS: stored["downlinks"]}
    kinds = {OF_KIND + kind: share for kind, share in stored["servers"].items() if kind}
    return links | {SERVERS: max(0.0, 1 - sum(links.values()))} | kinds
