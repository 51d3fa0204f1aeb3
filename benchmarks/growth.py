"""Time and memory against size, each size in a process of its own."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.table import Row, peak_mb, seconds
from emjs_core import Jobset, bound, load_jobset, solve
from emjs_core.scenario.files import DATA
from sweep import generate

FACTORS = (1, 3, 10)


def _wide(factor: int, folder: Path) -> Jobset:
    """Return the large MEC's load on `factor` copies of the streets, side by side."""
    trace = pd.read_parquet(DATA / "adlershof.parquet").query("240 <= timestep_time <= 242")
    copies = [
        trace.assign(
            x=trace["x"] + 1200 * (i % 3),
            y=trace["y"] + 700 * (i // 3),
            vehicle_id=trace["vehicle_id"] + f"/{i}",
        )
        for i in range(factor)
    ]
    pd.concat(copies).to_parquet(folder / "wide.parquet")
    sizes = [f"scenario.access_points={21 * factor}", f"scenario.servers={24 * factor}"]
    return generate(
        f"scenario.trace={folder}/wide.parquet", f"workload.jobs={200 * factor}", *sizes
    )


def _long(factor: int, _: Path) -> Jobset:
    return generate(f"workload.jobs={160 * factor}", f"workload.window_ms={180 * factor}")


def growth() -> Iterator[Row]:
    """Grow the network with the jobs, and then the time with the jobs."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "jobset.json")
        for make, factor in ((make, factor) for make in (_wide, _long) for factor in FACTORS):
            (jobset := make(factor, Path(scratch))).save(path)
            output = subprocess.check_output([sys.executable, "-m", "benchmarks.growth", path])
            jobs = len(jobset.jobs)
            servers = len(jobset.servers)
            bound_s, lbs_s, megabytes = json.loads(output)
            size = f"{jobs:,} jobs, {servers} servers, {jobset.horizon:,} slots"
            shown = f"bound {seconds(bound_s)}, LBS {seconds(lbs_s)}, {megabytes:.0f} MB"
            yield Row(size, shown)


if __name__ == "__main__":
    loaded = load_jobset(sys.argv[1])
    print(json.dumps([bound(loaded).runtime_s, solve(loaded, "lbs").runtime_s, peak_mb()]))
