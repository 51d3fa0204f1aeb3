"""The winner's network: what to buy, and where it stands."""

from collections import Counter

from sweep.optimize.outcome import Outcome
from sweep.optimize.points import values_text
from sweep.optimize.space import Space
from sweep.store.folder import Folder


def deliver(outcome: Outcome, space: Space, folder: Folder) -> None:
    """Give the outcome its winner's network."""
    if not (best := outcome.best) or space.config.inputs:
        return
    city, *others = map(space.city, space.grid([best.values]).configs)
    if any(other.servers != city.servers for other in others):
        first = values_text(space.cases[0])
        outcome.remarks.append(f"the cases have different networks. That of {first} is given.")
    figures = outcome.fresh or best
    outcome.network = {
        "fleet": dict(Counter(server.hardware for server in city.servers)),
        "servers": [each.model_dump(include={"id", "at", "hardware"}) for each in city.servers],
        "cost": figures.known("cost"),
        "power_w": figures.known("server_power_w"),
    }
