"""What defines a generated jobset: the scenario (the MEC and its city) and the workload.

A trial's id hashes the values that differ from these defaults. So a default never changes, and a
new setting's default must leave generation as it was.
"""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables.columns import Columns, Decimal, Encoding, TimeUnit
from emjs_core.scenario.network.fleet import Fleet
from emjs_core.support.errors import InputError, require
from emjs_core.support.limits import MAX_ACCESS_POINTS, MAX_JOBS, MAX_RINGS, MAX_SERVERS, MAX_SLOTS
from emjs_core.support.validation import (
    NOT_BOOLEAN,
    ONE_OR_MORE,
    Amount,
    Finite,
    Name,
    Positive,
    Record,
)


def _ordered(pair: tuple[float, float | None]) -> tuple[float, float | None]:
    low, high = pair
    require(high is None or low < high, "should be [low, high] with low below high.")
    return pair


def _seconds_or_busiest(value: object) -> object:
    if value == "busiest":
        return value
    with suppress(ValueError):
        seconds = float(str(value))
        if 0 <= seconds < math.inf:
            return seconds
    raise InputError("should be busiest, or the seconds after the log's first request.")


def _as_json(value: object) -> str:
    """Return parameters as JSON, so that they hash. A stored trial gives them as such."""
    params = json.loads(value) if isinstance(value, str) and value.startswith("{") else value
    require(isinstance(params, Mapping), "should name each, as in workload.params.gap_ms=2.")
    return json.dumps(params, sort_keys=True, ensure_ascii=False)


Parameters = Annotated[str, BeforeValidator(_as_json), PlainSerializer(json.loads, dict)]
LogStart = Annotated[Literal["busiest"] | float, BeforeValidator(_seconds_or_busiest)]
"""Its column in `trials` is text, so a number may come as text."""
Range = Annotated[tuple[Amount, Amount | None], AfterValidator(_ordered)]
"""A range includes its low end but not its high end. A null high end sets no limit."""
JobCount = Annotated[int, Field(ge=0, le=MAX_JOBS), NOT_BOOLEAN]
PerRing = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_RINGS)]

TRAFFIC_SETTINGS = ("rate_per_s", "period_ms", "arrivals", "generator")
"""Each of these says when jobs arrive, in place of a number of jobs."""
LOG_READING = {
    f"arrivals_{key}" for key in ("columns", "encoding", "decimal", "time_unit", "time_format")
}
"""These say how the log is read, so they leave seeds alone."""
MAP_SETTINGS = ("scenario.fleet", "scenario.cloud", "workload.params")
"""Each entry of these has a config key and a column of its own, such as `scenario.fleet.KIND`."""
HARDWARE_SETTINGS = ("hardware", "hardware_columns", "hardware_encoding", "hardware_decimal")
"""These say what servers cost and draw. They define no jobset, and no row records them."""


def is_map_key(key: str) -> bool:
    """Return whether a config key is an entry of one of `MAP_SETTINGS`."""
    return key.startswith(tuple(f"{setting}." for setting in MAP_SETTINGS))


class _Size(Record):
    """The name and size of a scenario. They are a base class so that their columns come first."""

    name: str = "small"
    access_points: Annotated[int, Field(ge=1, le=MAX_ACCESS_POINTS), NOT_BOOLEAN] = 13
    servers: Annotated[int, Field(ge=0, le=MAX_SERVERS), NOT_BOOLEAN] = 12


class Scenario(ReadingSettings, _Size):
    """The MEC, and the devices around it. `conf/scenario/base.yaml` describes each setting."""

    start_s: Finite | None = None
    end_s: Finite | None = None
    speed: Amount = 1.0

    height_m: Amount = 30.0
    ring_radii_m: PerRing = (100.0, 200.0)
    bandwidths_mhz: tuple[Positive, ...] = Field(default=(80.0, 40.0), min_length=1)
    uplink_mb_s: PerRing | None = None
    downlink_mb_s: PerRing | None = None
    ring_gains_db: tuple[Annotated[Finite, Field(ge=-300, le=100)], ...] | None = None
    noise_dbm: Annotated[Finite, Field(ge=-300, le=100)] = -90.0
    ap_power_w: Positive = 2.08
    upload_w: Amount = 2.08
    download_w: Amount = 2.13
    backhaul_mb_s: Positive = 1250.0
    backhaul_latency_ms: Amount = 0.0

    fleet: Fleet | None = None
    """These pairs of a kind and its number replace `servers`. `dict(fleet)` makes them a map."""
    cloud: Fleet | None = None
    cloud_latency_ms: Amount = 20.0
    reach: Annotated[int, Field(ge=1, le=MAX_SERVERS), NOT_BOOLEAN] | None = None

    gpu_times: Literal["assumed", "measured"] = "assumed"
    allocation_penalty: Amount = 1.0
    processing_scale: Positive = 1.0
    deadline_scale: Positive = 1.0
    built_in_profile: Literal["paper", "accuracy"] = "paper"
    modes: Annotated[tuple[Name, ...], Field(min_length=1), ONE_OR_MORE] | None = None

    @model_validator(mode="after")
    def _rings_agree(self) -> Self:
        radii = self.ring_radii_m
        require(all(a < b for a, b in pairwise(radii)), "ring_radii_m should increase.")
        require(radii[-1] > self.height_m, "ring_radii_m should reach further than height_m.")
        for key in ("uplink_mb_s", "downlink_mb_s", "ring_gains_db"):
            values = getattr(self, key)
            fits = values is None or len(values) == len(radii)
            require(fits, f"{key} should have {len(radii)} values, one for each of ring_radii_m.")
        require(
            len(radii) == 2 or self.ring_gains_db or (self.uplink_mb_s and self.downlink_mb_s),
            f"the paper's rates are for 2 rings. For {len(radii)}, give uplink_mb_s and "
            "downlink_mb_s, or ring_gains_db.",
        )
        require(self.sites or not self.links, "links join the user's own sites: give sites too.")
        return self


class Workload(Record):
    """The jobs. `conf/workload/default.yaml` describes each setting."""

    name: str = "default"
    jobs: JobCount | None = 100
    job_choices: tuple[JobCount, ...] = Field(default=tuple(range(60, 161, 10)), min_length=1)
    slot_ms: Positive = 1.0
    window_ms: Positive = 180.0
    size_skew: Positive = 1.0
    uplink_utilization: Range | None = None
    compute_utilization: Range | None = None
    common_jobs: Annotated[bool, Field(strict=True)] = False
    """If set, every network meets the same jobs. Its key is at the top of the config."""

    rate_per_s: Positive | None = None
    period_ms: Positive | None = None
    arrivals: str | None = None
    duration_s: Positive | None = None
    """Jobs arrive for this long. It may be null only with `arrivals`, to take the whole log."""
    burst_factor: Annotated[Positive, Field(ge=1)] = 1.0
    burst_share: Annotated[Positive, Field(lt=1)] = 0.2
    burst_ms: Positive = 200.0
    in_window: Annotated[bool, Field(strict=True)] = False
    jitter_ms: Amount = 0.0
    arrivals_start_s: LogStart | None = None
    arrivals_spread: Annotated[bool, Field(strict=True)] = True

    arrivals_columns: Columns | None = None
    arrivals_encoding: Encoding | None = None
    arrivals_decimal: Decimal | None = None
    arrivals_time_unit: TimeUnit | None = None
    arrivals_time_format: str | None = None

    demand: Literal["covered", "all"] = "covered"
    warm_up_s: Amount = 0.0
    """Shares and latencies leave out the requests of sustained traffic that come before this."""

    generator: Name | None = None
    params: Parameters | None = None

    @property
    def sustained(self) -> bool:
        """Whether jobs keep arriving, for `duration_s`, instead of sharing one window."""
        if self.generator:
            return self.duration_s is not None
        return bool(self.rate_per_s or self.period_ms or self.arrivals) and not self.in_window

    @property
    def warm_up_slots(self) -> int:
        """The number of first slots whose requests are not counted."""
        return round(1000 * self.warm_up_s / self.slot_ms)

    @model_validator(mode="after")
    def _traffic_is_defined(self) -> Self:
        kinds = [key for key in TRAFFIC_SETTINGS if getattr(self, key)]
        require(len(kinds) < 2, f"{' and '.join(kinds)} each say when jobs arrive. Give one.")
        require(self.generator or not self.params, "params needs workload.generator=FILE.py.")
        require(self.rate_per_s or not self.in_window, "in_window needs rate_per_s.")
        if kinds and (self.uplink_utilization or self.compute_utilization):
            raise InputError(f"{kinds[0]} decides the utilization, so it can have no range.")
        if self.sustained and not self.arrivals:
            require(self.duration_s, f"{kinds[0]} needs duration_s.")
        if self.arrivals and self.arrivals_start_s == "busiest":
            require(self.duration_s, "arrivals_start_s=busiest needs duration_s.")
        if self.sustained and self.duration_s:
            require(self.warm_up_s < self.duration_s, "warm_up_s should be less than duration_s.")
        if self.period_ms:
            require(self.period_ms >= self.slot_ms, "period_ms should be at least slot_ms.")
            require(self.jitter_ms <= self.period_ms, "jitter_ms should be at most period_ms.")
        if self.burst_factor > 1:
            require(self.burst_ms >= self.slot_ms, "burst_ms should be at least slot_ms.")
            require(
                self.burst_factor * self.burst_share <= 1 + 1e-5,
                f"to keep the mean rate at burst_share={self.burst_share:g}, burst_factor can be "
                f"at most {1 / self.burst_share:g}. Lower either.",
            )
        return self

    @model_validator(mode="after")
    def _window_fits(self) -> Self:
        fits = self.window_ms / self.slot_ms <= MAX_SLOTS
        require(fits, f"window_ms / slot_ms exceeds the limit of {MAX_SLOTS:,} slots.")
        return self
