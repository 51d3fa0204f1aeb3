"""Sends a sweep, with its code, config and files, to a cluster through the Ray Jobs API."""

import json
import os
import shlex
import tempfile
from pathlib import Path

from emjs_core.support.errors import InputError, require
from sweep.cluster.fingerprint import SUBMITTED_PLAN, fingerprint
from sweep.cluster.job_log import follow
from sweep.cluster.joining import join_failure
from sweep.cluster.upload import CONFIG_FOLDER, UPLOAD_LIMIT_BYTES, pack, too_large
from sweep.console.messages import note
from sweep.console.redaction import redact
from sweep.plan.trials import Plan
from sweep.store.manifest.provenance import SUBMITTED_GIT_STATE, git_state

HEAD_FOLDER = "~/emjs-results"
SQLITE = "sqlite:///"
STOP_WAIT_S = 120
"""`ray job stop` lets the driver save for this long before it kills. Ray's default is 3 s."""


def submit_sweep(
    plan: Plan, command: list[str], config_dir: Path | None, address: str, wait: bool
) -> bool:
    """Submit a command, and with `wait` follow its log. Return whether all went well."""
    settings = _head_settings(plan)
    words = ["python", "-m", "sweep", *command]
    # The head finds a value with a secret as this process did: in the config or its environment.
    words += [f"{key}={value}" for key, value in settings.items() if not _has_secret(value)]
    words += ["--config-dir", CONFIG_FOLDER] if config_dir else []
    require(
        not any(map(_has_secret, words)),
        "Ray shows a job's command to others. Put secrets in the cluster's environment.",
    )
    variables = {
        SUBMITTED_GIT_STATE: json.dumps(git_state()),
        SUBMITTED_PLAN: json.dumps(fingerprint(plan, settings)),
        "RAY_JOB_STOP_WAIT_TIME_S": str(STOP_WAIT_S),
    }
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    for variable in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):  # Either would beat `address`.
        os.environ.pop(variable, None)
    from ray.job_submission import JobSubmissionClient

    with tempfile.TemporaryDirectory(prefix="emjs-job-") as scratch:
        archive = Path(scratch, "job.zip")
        client = None
        pack(plan, config_dir, archive)
        runtime_env = {"working_dir": str(archive), "env_vars": variables}
        try:
            client = JobSubmissionClient(address)
            job = client.submit_job(entrypoint=shlex.join(words), runtime_env=runtime_env)
        except Exception as error:
            # A server may also hang up on a large body, without a status.
            hung_up = isinstance(error, OSError) and archive.stat().st_size > UPLOAD_LIMIT_BYTES
            large = client and (hung_up or "status code 413" in str(error))
            problem = too_large(archive) if large else join_failure(error)
            raise InputError(f"--address {address}: {problem}") from None
    output = settings["output"]
    note(
        f"Submitted {job}. Results go to {output}{'' if '://' in output else ' on the head node'}."
    )
    if not wait:
        return True
    note(f"Ctrl-C stops only this log. To stop the sweep: ray job stop --address {address} {job}")
    succeeded = follow(client, address, job)
    if succeeded and "://" not in output:
        note(f"The results are on the head node. To read them here, copy {output} from there.")
    return succeeded


def _has_secret(text: str) -> bool:
    return redact(text) != text


def _head_settings(plan: Plan) -> dict[str, str]:
    """Return the keys to replace: the job's folder is temporary, so nothing may be stored in it."""
    settings = {"output": _on_head(plan.output)}
    if plan.config.cluster.enabled:
        settings["cluster.address"] = "auto"
    uri = plan.config.tracking.uri or f"{SQLITE}mlflow.db"
    if uri.startswith(SQLITE):
        settings["tracking.uri"] = SQLITE + _on_head(uri.removeprefix(SQLITE))
    if cache := plan.config.lp.cache:
        settings["lp.cache"] = _on_head(cache)
    return settings


def _on_head(location: str) -> str:
    fixed = "://" in location or location.startswith(("/", "~"))
    return location if fixed else f"{HEAD_FOLDER}/{location.removeprefix('results/')}"
