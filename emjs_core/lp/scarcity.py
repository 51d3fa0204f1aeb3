"""An LP's prices say which machines limit it."""

from typing import Any

from emjs_core.lp.relaxation import Relaxation
from emjs_core.model.arrays import Floats
from emjs_core.model.network import Network

LEAST_SCARCE = 1e-3
"""Prices that sum to less than this share of the bound are the solver's residue."""
DECIMALS = 3


def unit_prices(prices: Floats) -> Floats:
    """Return what one unit of each machine costs over all slots, as the certificate counts it."""
    return prices[:, :-1].sum(axis=1)


def limit_shares(network: Network, relaxation: Relaxation) -> dict[str, Any] | None:
    """Return the shares of the price of all capacity, or None if no machine is scarce.

    They are those of `uplinks`, `downlinks` and, by kind, `servers`. A kind with no name is "".
    """
    aps = len(network.access_points)
    worth = unit_prices(relaxation.prices)
    worth[2 * aps :] *= [server.units for server in network.servers]
    total = worth.sum()
    if total <= LEAST_SCARCE * relaxation.upper_mj:
        return None
    shares = (worth / total).tolist()
    kinds: dict[str, float] = {}
    for server, share in zip(network.servers, shares[2 * aps :], strict=True):
        kinds[server.hardware or ""] = kinds.get(server.hardware or "", 0) + share
    return {
        "uplinks": round(sum(shares[:aps]), DECIMALS),
        "downlinks": round(sum(shares[aps : 2 * aps]), DECIMALS),
        "servers": {kind: round(share, DECIMALS) for kind, share in kinds.items()},
    }
