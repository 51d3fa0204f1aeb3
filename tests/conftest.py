import gc
import os

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from sweep import open_sweep
from tests.support.command import FAULT_SWEEP, FINISHED, emjs, with_slow_algorithm
from tests.support.servers import needs_browser
from tests.support.shared_ray import emjs_on_ray, stop_ray

WITH_RAY = [
    "sweep/cluster/test_hosts.py",
    "sweep/run/test_interruption.py",
    "sweep/store/folder/test_outages.py",
    "sweep/workers/test_failures.py",
    "sweep/run/test_driver.py",
    "sweep/optimize/test_search.py",
    "sweep/run/test_surroundings.py",
    "sweep/store/folder/test_s3.py",
    "sweep/workers/test_lps.py",
    "sweep/run/test_learning.py",
    "sweep/run/test_reactions.py",
    "sweep/workers/test_measuring.py",
]
"""These files run first, the longest in front, and keep the shared Ray between them."""
SWEPT_ON_RAY = {"finished", "undisturbed"}
"""These fixtures run a sweep."""

# At Ray's own niceness, its workers starve beside other tests.
os.environ.setdefault("RAY_worker_niceness", "0")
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


def rank(path):
    return next((n for n, name in enumerate(WITH_RAY) if path.match(name)), len(WITH_RAY))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: rank(item.path))
    for item in items:
        on_ray = rank(item.path) < len(WITH_RAY) or SWEPT_ON_RAY & set(item.fixturenames)
        if on_ray or needs_browser.mark in item.iter_markers():
            item.add_marker("ray_or_browser")


def pytest_collection_finish():
    """Spare the garbage collector the libraries that the tests import, and most short lives."""
    gc.set_threshold(50_000)
    gc.freeze()


def pytest_sessionfinish():
    stop_ray()


def pytest_runtest_teardown(item, nextitem):
    """An idle Ray uses CPU too."""
    if nextitem and nextitem.path != item.path and rank(nextitem.path) == len(WITH_RAY):
        stop_ray()


def swept_once(factory, name, command, *overrides):
    """Return the working folder of a sweep that one test process runs for all of them."""
    base = factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    with FileLock(folder.with_suffix(".lock")):
        if not (summary := folder / "summary.txt").exists():
            folder.mkdir(exist_ok=True)
            done = command("run", *overrides, "output=out", cwd=with_slow_algorithm(folder))
            summary.write_text(done.stdout)
    return folder


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A working folder in which `FINISHED` ran, with MLflow, into `out`. Do not alter it."""
    return swept_once(tmp_path_factory, "finished", emjs, *FINISHED)


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """`FAULT_SWEEP` with no fault."""
    folder = swept_once(tmp_path_factory, "undisturbed", emjs_on_ray, *FAULT_SWEEP, "tracking=none")
    return open_sweep(folder / "out")
