"""What limits each trial: its stored shares of the LP's prices, as columns."""

import json

import pandas as pd

from sweep.analysis.measures.totals import OF_HARDWARE

UPLINKS, DOWNLINKS, SERVERS = (f"{each}_limit_share" for each in ("uplink", "downlink", "server"))
OF_KIND = SERVERS + OF_HARDWARE
"""This begins the name of one kind's share."""


def limit_columns(texts: pd.Series) -> pd.DataFrame:
    """Return a column for each share. A kind that a network lacks holds none of its prices."""
    known = texts.dropna()
    shares = {text: _shares(text) for text in known.unique()}
    columns = pd.DataFrame([shares[text] for text in known], known.index, dtype=float)
    return columns.fillna(0).reindex(texts.index)


def _shares(text: str) -> dict[str, float]:
    stored = json.loads(text)
    links = {UPLINKS: stored["uplinks"], DOWNLINKS: stored["downlinks"]}
    kinds = {OF_KIND + kind: share for kind, share in stored["servers"].items() if kind}
    return links | {SERVERS: max(0.0, 1 - sum(links.values()))} | kinds
