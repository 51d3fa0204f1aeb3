import os

import pytest
from hypothesis import HealthCheck, settings

from sweep import open_sweep
from tests.support.command import FAULT_SWEEP, FINISHED, emjs, with_slow_algorithm

os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", AWS_EC2_METADATA_DISABLED="true")
for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS", "EMJS_CONFIG_DIR"):
    os.environ.pop(name, None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("EMJS_EXAMPLES", 60)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A working folder in which `FINISHED` ran, with MLflow, into `out`. Do not alter it."""
    folder = tmp_path_factory.mktemp("finished")
    (folder / "summary.txt").write_text(emjs("run", *FINISHED, "output=out", cwd=folder).stdout)
    return folder


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """`FAULT_SWEEP` with no fault."""
    folder = with_slow_algorithm(tmp_path_factory.mktemp("undisturbed"))
    emjs("run", *FAULT_SWEEP, "output=out", "tracking=none", cwd=folder, env={"PAUSE_S": "0"})
    return open_sweep(folder / "out")
