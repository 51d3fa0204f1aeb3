"""A scenario's prices and watts. They are no part of its jobsets, so nothing else reads them."""

from collections.abc import Collection

from emjs_core.reading.inputs.hardware import ROLES, Hardware, read_hardware
from emjs_core.reading.inputs.profile_table import read_profile_hardware
from emjs_core.reading.tables.columns import without_roles
from emjs_core.reading.tables.options import options_of
from emjs_core.scenario.settings import HARDWARE_SETTINGS, Scenario
from emjs_core.support.files import existing_file

HARDWARE_KEY = "scenario.hardware"


def hardware_of(scenario: Scenario) -> Hardware | None:
    """Return the scenario's table of hardware, or else what its profile says of it."""
    if scenario.hardware:
        return read_hardware(scenario.hardware, options_of(HARDWARE_KEY, scenario))
    if scenario.profile:
        options = options_of("scenario.profile", scenario)
        if found := read_profile_hardware(existing_file(scenario.profile), options):
            return found._replace(account=found.account._replace(file=scenario.profile))
    return None


def among(hardware: Hardware, known: Collection[str | None]) -> Hardware:
    """Return the table with a doubt about its kinds that no profile or jobset has."""
    others = [repr(kind) for kind in hardware.kinds if kind not in known]
    if not others:
        return hardware
    doubt = f"no server can be {' or '.join(others)}. Check the spelling, or remove the row."
    return hardware._replace(account=hardware.account.with_doubts(doubt))


def unpriced(scenario: Scenario) -> Scenario:
    """Return the scenario without the settings that only say where prices and watts are."""
    keys = {key for role in ROLES for key in (role.name, *map(role.in_unit, role.units))}
    columns = without_roles(scenario.profile_columns, keys)
    return scenario.model_copy(
        update=dict.fromkeys(HARDWARE_SETTINGS) | {"profile_columns": columns}
    )


def prices_of(scenario: Scenario) -> dict[str, float]:
    """Return the price of each kind of server that has one, from the table or the profile."""
    hardware = hardware_of(scenario)
    kinds = hardware.kinds if hardware else {}
    return {kind: values["price"] for kind, values in kinds.items() if "price" in values}
