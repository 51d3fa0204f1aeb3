"""Sends a sweep, with its code, config and files, to a cluster through the Ray Jobs API."""

import asyncio
import json
import os
import shlex
import shutil
import tempfile
from pathlib import Path
from typing import Any

import emjs_core
import sweep
from emjs_core.support.errors import InputError, require
from sweep.cluster.joining import join_failure
from sweep.config.composition import PACKAGED
from sweep.console.messages import note
from sweep.console.redaction import redact
from sweep.plan.trials import Plan
from sweep.store.provenance import SUBMITTED_GIT_STATE, git_state

HEAD_FOLDER = "~/emjs-results"
CONFIG_FOLDER = "emjs-config"


def submit_sweep(
    plan: Plan, overrides: list[str], config_dir: Path | None, address: str, wait: bool
) -> bool:
    """Submit the sweep, and with `wait` follow its log. Return whether all went well."""
    leaks = any(redact(override) != override for override in overrides)
    require(
        not leaks, "Ray shows a job's command to others. Put secrets in the cluster's environment."
    )
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    for variable in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):  # Either would beat `address`.
        os.environ.pop(variable, None)
    from ray.job_submission import JobStatus, JobSubmissionClient

    # The job's working folder is temporary, so nothing may be stored below it.
    output, config = _on_head(plan.output), plan.config
    words = ["python", "-m", "sweep", "run", *overrides, "cluster.address=auto", f"output={output}"]
    words += [] if config.tracking.uri else [f"tracking.uri=sqlite:///{HEAD_FOLDER}/mlflow.db"]
    words += [f"lp.cache={_on_head(config.lp.cache)}"] if config.lp.cache else []
    words += ["--config-dir", CONFIG_FOLDER] if config_dir else []
    with tempfile.TemporaryDirectory(prefix="emjs-job-") as scratch:
        _stage(plan, config_dir, Path(scratch))
        variables = {SUBMITTED_GIT_STATE: json.dumps(git_state())}
        runtime_env = {"working_dir": scratch, "env_vars": variables}
        try:
            client = JobSubmissionClient(address)
            job = client.submit_job(entrypoint=shlex.join(words), runtime_env=runtime_env)
        except Exception as error:
            raise InputError(f"--address {address}: {join_failure(error)}") from None
    note(
        f"Submitted {job}. Results go to {output}{'' if '://' in output else ' on the head node'}."
    )
    if not wait:
        return True
    note(f"Ctrl-C stops only this log. To stop the sweep: ray job stop --address {address} {job}")
    asyncio.run(_follow(client, job))
    return bool(client.get_job_status(job) == JobStatus.SUCCEEDED)


def _on_head(location: str) -> str:
    fixed = "://" in location or location.startswith(("/", "~"))
    return location if fixed else f"{HEAD_FOLDER}/{location.removeprefix('results/')}"


def _stage(plan: Plan, config_dir: Path | None, folder: Path) -> None:
    copying: Any = {"ignore": shutil.ignore_patterns("__pycache__"), "dirs_exist_ok": True}
    for package in (emjs_core, sweep):
        shutil.copytree(package.__path__[0], folder / package.__name__, **copying)
    shutil.copytree(PACKAGED, folder / "sweep/conf", **copying)
    if config_dir:
        shutil.copytree(config_dir, folder / CONFIG_FOLDER, **copying)
    for path in map(Path, plan.users_files()):
        inside = not path.is_absolute() and ".." not in path.parts and not str(path).startswith("~")
        require(
            inside,
            f"{path}: to go along, a file must be named relative to this folder, and lie in it.",
        )
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / path)


async def _follow(client: Any, job: str) -> None:
    async for text in client.tail_job_logs(job):
        print(text, end="", flush=True)
