"""From overrides to a finished sweep: the steps that `emjs run` and `sweep.run` share."""

import shlex
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from sweep.analysis.measures.names import checked_declarations
from sweep.cluster.fingerprint import is_submitted_job, require_submitted_plan
from sweep.config.grid import expand
from sweep.plan.announcing import announce, warn_of_margins
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.run.driver import run_sweep
from sweep.run.warming import warming
from sweep.store.reader import SweepReader


def how_to_resume(command: list[str]) -> str:
    """Return what to tell a user whose command was cut short."""
    return f"What finished is saved. To resume, run the same command:\n  {shlex.join(command)}"


class Launch(NamedTuple):
    """A plan whose inputs have been read and tried."""

    plan: Plan
    inputs: Inputs
    command: list[str]

    @classmethod
    def checked(
        cls, overrides: Sequence[str], config_dir: Path | None, held: ExitStack | None = None
    ) -> "Launch":
        """Find bad input before Ray starts. Until `held` ends, kernels are compiled on the side."""
        plan = Plan(expand(overrides, config_dir))
        checked_declarations(plan.measures)
        require_submitted_plan(plan)
        if held:
            held.enter_context(warming(plan))
        inputs = Inputs(plan)
        if not is_submitted_job():
            announce(inputs)
        inputs.try_generating()
        if not is_submitted_job():
            warn_of_margins(inputs)
        folder = ["--config-dir", str(config_dir)] if config_dir else []
        return cls(plan, inputs, ["emjs", "run", *overrides, *folder])

    @property
    def how_to_resume(self) -> str:
        """What to tell a user whose sweep was cut short."""
        return how_to_resume(self.command)

    def run(self) -> tuple[SweepReader, int | None]:
        """Return the sweep, and the signal that cut it short."""
        return run_sweep(*self)
