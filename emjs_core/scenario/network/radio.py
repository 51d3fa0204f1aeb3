"""An access point's rate in each ring."""

import math

from emjs_core.scenario.settings import Scenario

REFERENCE_MHZ = 80.0
"""`Scenario.uplink_mb_s` and `downlink_mb_s` are the rates at this bandwidth."""

Rates = tuple[float, ...]

# The paper measured these rates in its two rings, at each bandwidth in MHz.
_MEASURED_UPLINK: dict[float, Rates] = {40.0: (33.0, 23.0), 80.0: (66.0, 46.5)}
_MEASURED_DOWNLINK: dict[float, Rates] = {40.0: (38.0, 38.0), 80.0: (77.0, 77.0)}


def ring_rates(scenario: Scenario, bandwidth_mhz: float) -> tuple[Rates, Rates]:
    """Return the uplink and downlink rates: as given, else by Shannon, else the paper's."""

    def rates(given: Rates | None, power_w: float, measured: dict[float, Rates]) -> Rates:
        if not given and scenario.ring_gains_db:
            return tuple(
                shannon_mb_s(bandwidth_mhz, power_w, gain_db, scenario.noise_dbm)
                for gain_db in scenario.ring_gains_db
            )
        if not given and bandwidth_mhz in measured:
            return measured[bandwidth_mhz]
        at_reference = given or measured[REFERENCE_MHZ]
        return tuple(rate * bandwidth_mhz / REFERENCE_MHZ for rate in at_reference)

    return (
        rates(scenario.uplink_mb_s, scenario.upload_w, _MEASURED_UPLINK),
        rates(scenario.downlink_mb_s, scenario.ap_power_w, _MEASURED_DOWNLINK),
    )


def shannon_mb_s(bandwidth_mhz: float, power_w: float, gain_db: float, noise_dbm: float) -> float:
    """Return the paper's `bandwidth * log2(1 + power * gain / noise)`, in megabytes a second."""
    signal_to_noise = 1000 * power_w * 10 ** ((gain_db - noise_dbm) / 10)
    return float(f"{bandwidth_mhz * math.log2(1 + signal_to_noise) / 8:.10g}")
