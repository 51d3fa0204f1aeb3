"""Prices observations: what their servers cost and draw, by the user's table of hardware."""

import numpy as np
import pandas as pd

from emjs_core.reading.inputs.hardware import POWER, PRICE, Kinds, lack
from sweep.analysis.measures.measure import PRICES, WATTS
from sweep.analysis.measures.totals import OF_HARDWARE
from sweep.store.manifest.manifest import Manifest
from sweep.store.manifest.prices_and_watts import kinds_for

_SERVERS = f"servers{OF_HARDWARE}"


def priced_by_manifest(rows: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """Return a sweep's observations, each priced by the table or by its own profile."""
    groups = rows.groupby(rows["scenario.profile"].fillna(""))
    parts = [_columns(own, kinds_for(manifest, str(profile))) for profile, own in groups]
    return rows.join(pd.concat(parts) if parts else _columns(rows, None))


def priced(rows: pd.DataFrame, kinds: Kinds | None) -> pd.DataFrame:
    """Return observations that one table prices."""
    return rows.join(_columns(rows, kinds))


def _columns(rows: pd.DataFrame, kinds: Kinds | None) -> pd.DataFrame:
    """Return `cost` and `server_power_w`, and for each what its data lack, in words."""
    names = [name.removeprefix(_SERVERS) for name in rows if str(name).startswith(_SERVERS)]
    servers = rows[[_SERVERS + name for name in names]].to_numpy(float)
    busy = rows[[f"busy{OF_HARDWARE}{name}" for name in names]].to_numpy(float)
    total = rows["servers"].to_numpy(float) if "servers" in rows else np.full(len(rows), np.nan)
    present = np.column_stack([servers > 0, total - servers.sum(axis=1) > 0.5])
    fleets, fleet = np.unique(present, axis=0, return_inverse=True)
    used = [[name for name, has in zip([*names, None], f, strict=True) if has] for f in fleets]
    price, idle_w, peak_w = (
        np.array([(kinds or {}).get(name, {}).get(column, 0.0) for name in names])
        for column in (*PRICE, *POWER)
    )
    power_w = servers @ idle_w + np.where(servers > 0, busy, 0) @ (peak_w - idle_w)
    columns: dict[str, pd.Series] = {}
    for name, values, need in (
        ("cost", servers @ price, PRICES),
        ("server_power_w", power_w, WATTS),
    ):
        texts = [lack(kinds or {}, each, need.columns) for each in used]
        lacking = np.array(texts, object)[fleet.ravel()]
        known = (lacking == "") & np.isfinite(total) & (kinds is not None)
        columns |= {name: np.where(known, values, np.nan), need.lack_column: lacking}
    return pd.DataFrame(columns, rows.index)
