"""What limits each trial: its stored shares of the LP's prices, as columns."""

import json

import pandas as pd

from sweep.analysis.measures.totals import OF_HARDWARE

UPLINKS = "uplink_limit_share"
DOWNLINKS = "downlink_limit_share"
SERVERS = "server_limit_share"
OF_KIND = SERVERS + OF_HARDWARE
"""The prefix of the column with one kind of server's share of the LP's prices."""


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
