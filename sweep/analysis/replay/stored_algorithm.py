"""Makes a stored run's algorithm again, from what its folder keeps, and says how to repeat it."""

import json
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from emjs_core.algorithms import registry
from emjs_core.algorithms.prices.files import parse_prices, read_prices
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.algorithms.solving import controller_for
from emjs_core.execution.executor import Controller
from emjs_core.plugins import classes
from emjs_core.plugins.source import Source
from emjs_core.support.errors import require
from emjs_core.support.files import write_atomically
from sweep.analysis.replay.stored_trial import StoredTrial
from sweep.console.messages import warn
from sweep.plan.data_files import with_plugin
from sweep.plan.variants import own_params, planning_of, training_of
from sweep.store.folder.kept import KEPT, changed_files, kept_source, kept_variant, restored
from sweep.store.folder.learned import prices_name
from sweep.store.reader import SweepReader

T = TypeVar("T")


def stored_source(sweep: SweepReader, run: Mapping[str, Any]) -> Source | None:
    """Return the user's code that a run had, if it had any. None of it is run here."""
    name, version = run["algorithm"], run["version"]
    return kept_source(sweep.folder, sweep.manifest, registry.ALGORITHM, name, version)


def with_controller(
    sweep: SweepReader,
    trial: StoredTrial,
    run: Mapping[str, Any],
    source: Source,
    use: Callable[[Controller], T],
) -> T:
    """Call `use` with a controller for a run's reacting algorithm, and return its result."""
    require(
        f"{run['version']}-".replace("+", "-").startswith(f"{classes.version(source)}-"),
        f"{source.name} has changed since the sweep, so its draws cannot be made again. Run the "
        "sweep again.",
    )
    variant, shared = kept_variant(
        sweep.folder, sweep.manifest, source, run["params"], run["version"]
    )
    seen = planning_of(run["params"]).copy_of(trial.jobset)
    prices = _prices(sweep, run) if getattr(classes.load(source), "uses_prices", False) else None
    return with_plugin(
        variant, shared, lambda algorithm: use(controller_for(algorithm, seen, trial.seed, prices))
    )


def _prices(sweep: SweepReader, run: Mapping[str, Any]) -> Prices | None:
    params = own_params(run["params"])
    if given := params.get("prices"):
        with tempfile.TemporaryDirectory(prefix="emjs-kept-") as scratch:
            return read_prices(restored(sweep.folder, sweep.manifest, given, Path(scratch)))
    name = prices_name(run["point_id"], training_of(params), planning_of(run["params"]))
    learned = sweep.folder.read(name)
    return parse_prices(learned.decode(), f"{sweep.folder}/{name}") if learned else None


def export_recipe(sweep: SweepReader, run: Mapping[str, Any], folder: Path) -> list[str]:
    """Return the command that repeats a run on `jobset.json` in `folder`.

    Prices that the sweep learned for the run are written there too. The command names the user's
    own files, so a warning says which of them have changed.
    """
    name = run["algorithm"]
    params = own_params(run["params"])
    planning = planning_of(run["params"])
    kept = stored_source(sweep, run)
    source = kept.path if kept and kept.path else name
    if kept and len(re.findall(r"^class\s", kept.code or "", re.MULTILINE)) > 1:
        source = kept.location
    if kept:
        for path, sha256 in changed_files(sweep.manifest, kept, run["version"]).items():
            warn(
                f"{path} is not as it was in the sweep, so repeating the run may give another "
                f"result. The sweep's copy is {sweep.folder}/{KEPT}/{sha256}."
            )
    command = ["emjs", "solve", str(folder / "jobset.json"), "-a", source]
    command += ["--seed", str(run["seed"])]
    learned = sweep.folder.read(prices_name(run["point_id"], training_of(params), planning))
    # A user's class may use prices although it has no such parameter.
    if learned and not params.get("prices") and (kept or "prices" in params):
        write_atomically(folder / "prices.json", learned)
        command += ["--prices", str(folder / "prices.json")]
    for key, value in params.items():
        command += ["-p", f"{key}={json.dumps(value)}"]
    for key, value in planning.margin:
        if value:
            command += [f"--{key.replace('_', '-')}", str(value)]
    if planning.objective != "energy":
        command += ["--objective", planning.objective]
    if run["status"] != "ok":
        command += ["-o", str(folder / "schedule.json")]
    return command
