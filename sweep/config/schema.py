"""The validated form of the config. `conf/config.yaml` describes each key."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from emjs_core.algorithms.margins import Margin
from emjs_core.execution.faults import DrawnFaults
from emjs_core.execution.noise import Noise, Start
from emjs_core.lp.relaxation import SMALLEST_GAP
from emjs_core.model.objective import Objective
from emjs_core.reading.tables.columns import Columns, Decimal, Encoding
from emjs_core.scenario.settings import Scenario, Workload
from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_TRIALS
from emjs_core.support.validation import (
    NOT_BOOLEAN,
    ONE_OR_MORE,
    Amount,
    Finite,
    Name,
    Positive,
    Record,
)

MAX_STORED_DRAWS = 100_000

Count = Annotated[int, Field(ge=0, le=2**62), NOT_BOOLEAN]
Names = Annotated[tuple[Name, ...], ONE_OR_MORE]


class Lp(Record):
    """How LPs are solved."""

    bound: bool
    gap: Annotated[Finite, Field(ge=SMALLEST_GAP, lt=1)]
    time_limit: Positive | None
    cache: Name | None


class _NoiseAndGate(Noise):
    """The first keys of an execution setting. They are a base class so that they come first."""

    factors: Name | None = None  # type: ignore[assignment]
    """A config has the path of the table, where `Noise` has its values."""
    start: Start = "planned"
    faults: Name | None = None


class ExecutionSetting(DrawnFaults, _NoiseAndGate):
    """What schedules meet when they are executed: the fields of `Noise` and of `DrawnFaults`.

    Columns, axes and "has no effect" all follow from these fields.
    """


class ExecutionConfig(ExecutionSetting):
    """A setting, how often to draw it, and how to read its tables. See `conf/execution/`."""

    enabled: bool = True
    draws: Annotated[int, Field(ge=1, le=MAX_STORED_DRAWS), NOT_BOOLEAN] = 20
    factors_columns: Columns | None = None
    factors_encoding: Encoding | None = None
    factors_decimal: Decimal | None = None
    faults_columns: Columns | None = None
    faults_encoding: Encoding | None = None
    faults_decimal: Decimal | None = None


class Limits(Record):
    """When to give up on a run, or on the sweep."""

    time_s: Positive | None
    memory_mb: Positive | None
    retries: Count
    failures: Annotated[Count, Field(ge=1)] | None
    outage_s: Amount


class Cluster(Record):
    """Where trials run."""

    address: Name | None
    workers: Annotated[Count, Field(ge=1)] | None
    enabled: bool = True

    @model_validator(mode="after")
    def _needs_ray(self) -> Self:
        has_effect = self.enabled or (self.address is None and self.workers in (None, 1))
        require(
            has_effect, "address and workers have no effect with cluster=none, which has no Ray."
        )
        return self


class Tracking(Record):
    """Where runs are logged."""

    enabled: bool
    uri: Name | None
    experiment: Name
    per_trial: bool


class Config(Record):
    """One combination of a sweep's axes."""

    experiment: str
    output: Name | None
    seed: Count
    jobsets: Annotated[int, Field(ge=1, le=MAX_TRIALS), NOT_BOOLEAN]
    common_jobs: bool = False
    inputs: Names | None
    scenario: Scenario
    workload: Workload
    algorithms: Names
    params: dict[str, dict[str, Any]]
    plugins: dict[str, Name]
    measures: Names = ()
    objective: Objective = "energy"
    margin: Margin = Margin()
    execution: ExecutionConfig = ExecutionConfig(enabled=False)
    lp: Lp
    limits: Limits
    cluster: Cluster
    tracking: Tracking
    retry_failed: bool
    store_jobs: bool = True
