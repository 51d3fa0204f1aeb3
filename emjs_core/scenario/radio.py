"""An access point's rate in each ring."""

import math

from emjs_core.scenario.settings import Scenario

REFERENCE_MHZ = 80.0
"""The bandwidth at which `Scenario.uplink_mb_s` and `downlink_mb_s` are given."""

Rates = tuple[float, ...]

_MEASURED: dict[float, tuple[Rates, Rates]] = {
    40.0: ((33.0, 23.0), (38.0, 38.0)),
    80.0: ((66.0, 46.5), (77.0, 77.0)),
}
"""The paper's uplink and downlink rates, by bandwidth."""


def ring_rates(scenario: Scenario, bandwidth_mhz: float) -> tuple[Rates, Rates]:
    """Return the uplink and downlink rates: as given, else by Shannon, else the paper's."""

    def rates(given: Rates | None, power_w: float, direction: int) -> Rates:
        if not given and scenario.ring_gains_db:
            return tuple(
                shannon_mb_s(bandwidth_mhz, power_w, gain_db, scenario.noise_dbm)
                for gain_db in scenario.ring_gains_db
            )
        if not given and bandwidth_mhz in _MEASURED:
            return _MEASURED[bandwidth_mhz][direction]
        at_reference = given or _MEASURED[REFERENCE_MHZ][direction]
        return tuple(rate * bandwidth_mhz / REFERENCE_MHZ for rate in at_reference)

    return (
        rates(scenario.uplink_mb_s, scenario.upload_w, 0),
        rates(scenario.downlink_mb_s, scenario.ap_power_w, 1),
    )


def shannon_mb_s(bandwidth_mhz: float, power_w: float, gain_db: float, noise_dbm: float) -> float:
    """Return the paper's `bandwidth * log2(1 + power * gain / noise)`, in megabytes a second."""
    signal_to_noise = 1000 * power_w * 10 ** ((gain_db - noise_dbm) / 10)
    return float(f"{bandwidth_mhz * math.log2(1 + signal_to_noise) / 8:.10g}")
