"""A search's driver should not slow down as its points add up."""

import tempfile
from collections.abc import Iterator

from benchmarks.table import Row, seconds
from sweep import open_sweep, optimize

SEARCH = (
    *("algorithms=[lbs]", "workload.jobs=20", "jobsets=2", "lp.bound=false", "tracking=none"),
    *("scenario.servers=int(interval(1,40))", "margin.slack_ms=interval(0,30)"),
)


def _driver_s_per_point(points: int) -> float:
    """Return the CPU time that the driver, which is a process of its own, records for a point."""
    with tempfile.TemporaryDirectory() as folder:
        output = f"{folder}/out"
        facts = optimize(*SEARCH, f"output={output}", maximize="served_share", budget=points)
        record = open_sweep(output).manifest["commands"][-1]
        return float(record["driver_cpu_s_per_trial"] * record["trials"] / len(facts["points"]))


def search_driver() -> Iterator[Row]:
    """Set the driver's CPU time for a point in a long search beside that in a short one."""
    _driver_s_per_point(4)  # It loads the libraries and the kernels.
    few, many = _driver_s_per_point(24), _driver_s_per_point(240)
    times = seconds(many), f"in one of 24, {seconds(few)}"
    yield Row("The driver's time for a point, in a search of 240", *times, f"{many / few:.2f}")
