"""What `emjs solve` needs to give a stored row again."""

import json
from pathlib import Path

from emjs_core.support.files import write_atomically
from sweep.analysis.replay.stored_algorithm import stored_source
from sweep.analysis.runs import load_runs
from sweep.plan.variants import own_params, planning_of, training_of
from sweep.store.folder.learned import prices_name
from sweep.store.reader import SweepReader


def export_recipe(sweep: SweepReader, trial_id: str, label: str, folder: Path) -> list[str]:
    """Return the command that repeats a run on `jobset.json` in `folder`.

    Prices that the sweep learned for the run are written there too.
    """
    runs = load_runs(sweep, [trial_id]).ok
    run = runs[runs["label"] == label].iloc[0]
    name = run["algorithm"]
    params = own_params(run["params"])
    planning = planning_of(run["params"])
    kept = stored_source(sweep, run.to_dict())
    source = (kept and kept.path) or name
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
    return command
