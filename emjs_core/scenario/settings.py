"""What defines a generated jobset: the scenario (the MEC and its city) and the workload.

A trial's id hashes the values that differ from these defaults. So a default never changes, and a
new setting's default must leave generation as it was.
"""

import codecs
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_ACCESS_POINTS, MAX_JOBS, MAX_RINGS, MAX_SERVERS, MAX_SLOTS
from emjs_core.support.validation import NOT_BOOLEAN, Amount, Finite, Positive, Record


def _ordered(pair: tuple[float, float | None]) -> tuple[float, float | None]:
    require(pair[1] is None or pair[0] < pair[1], "should be [low, high] with low below high.")
    return pair


def _known_encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError(f"unknown encoding {name!r}. Try cp1252 or shift_jis.") from None


Range = Annotated[tuple[Amount, Amount | None], AfterValidator(_ordered)]
"""From low up to, but without, high. A null high has no limit."""
JobCount = Annotated[int, Field(ge=0, le=MAX_JOBS), NOT_BOOLEAN]
PerRing = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_RINGS)]
Coordinates = Literal["metres", "degrees"]


class Scenario(Record):
    """The MEC, and the devices around it. `conf/scenario/base.yaml` describes each setting."""

    name: str = "small"
    access_points: Annotated[int, Field(ge=1, le=MAX_ACCESS_POINTS), NOT_BOOLEAN] = 13
    servers: Annotated[int, Field(ge=0, le=MAX_SERVERS), NOT_BOOLEAN] = 12

    trace: str | None = None
    sites: str | None = None
    links: str | None = None
    profile: str | None = None
    trace_units: Coordinates | None = None
    sites_units: Coordinates | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal["point", "comma"] | None = None
    time_format: str | None = None
    max_gap_s: Positive | None = None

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

    rate_per_s: Positive | None = None
    period_ms: Positive | None = None
    arrivals: str | None = None
    duration_s: Positive | None = None
    """For how long jobs arrive. Only with `arrivals` may it be null: the whole log."""
    burst_factor: Annotated[Positive, Field(ge=1)] = 1.0
    burst_share: Annotated[Positive, Field(lt=1)] = 0.2
    burst_ms: Positive = 200.0
    jitter_ms: Amount = 0.0

    @property
    def sustained(self) -> bool:
        """Whether jobs keep arriving, for `duration_s`, instead of sharing one window."""
        return bool(self.rate_per_s or self.period_ms or self.arrivals)

    @model_validator(mode="after")
    def _window_fits(self) -> Self:
        fits = self.window_ms / self.slot_ms <= MAX_SLOTS
        require(fits, f"window_ms / slot_ms exceeds the limit of {MAX_SLOTS:,} slots.")
        return self
