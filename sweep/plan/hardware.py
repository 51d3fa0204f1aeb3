"""The prices of a scenario's servers, for whatever plans with them."""

from emjs_core.scenario.hardware import hardware_of
from emjs_core.scenario.settings import Scenario


def prices_of(scenario: Scenario) -> dict[str, float]:
    """Return the price of each kind of server that has one, from the table or the profile."""
    hardware = hardware_of(scenario)
    kinds = hardware.kinds if hardware else {}
    return {kind: values["price"] for kind, values in kinds.items() if "price" in values}
