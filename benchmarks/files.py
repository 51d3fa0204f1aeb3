"""Large files are timed: a summary of many trials, a long XML trace, and a folder of traces."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow.csv import write_csv

from benchmarks.release import CURRENT
from benchmarks.table import Row, median_time, seconds
from sweep import open_sweep
from sweep.store.tables.parts import part_names
from sweep.store.tables.schema import SCHEMAS
from sweep.store.tables.segments import SegmentWriter

SUMMARY = (
    "SELECT algorithm, jobs, avg(ratio), count(*) "
    "FROM results JOIN trials USING (trial_id) GROUP BY ALL"
)
READ_TRACE = """
import json, pathlib, sys, time
from benchmarks.table import peak_mb
from emjs_core.reading.traces.trace_formats import read_trace
from emjs_core.scenario.settings import Scenario
started = time.perf_counter()
samples = len(read_trace(pathlib.Path(sys.argv[1]), Scenario()).tracks.time_s)
print(json.dumps([samples, time.perf_counter() - started, peak_mb()]))
"""
VEHICLE = (
    '    <vehicle id="car{0}" x="{1:.2f}" y="{2:.2f}" angle="90.00" type="DEFAULT_VEHTYPE" '
    'speed="10.00" pos="5.10" lane="e{0}_0" slope="0.00"/>\n'
)


def summary_query() -> Iterator[Row]:
    """Store a real sweep's 50 trials 2,000 times under new ids, as a driver would, and query."""
    with tempfile.TemporaryDirectory() as folder:
        run = ["run", "workload.jobs=60", "jobsets=50", "tracking=none", "output=out"]
        subprocess.run([*CURRENT.command, *run], cwd=folder, check=True, capture_output=True)
        sweep = open_sweep(Path(folder, "out"))
        rows = {name: sweep.table(name) for name in SCHEMAS}
        writer = SegmentWriter(sweep.folder)
        for copy in range(1, 2000):
            writer.add({name: _renamed(table, f"{copy:04x}") for name, table in rows.items()})
            if copy % 6 == 0 or copy == 1999:
                writer.save()
        command = [*CURRENT.command, "query", "out", SUMMARY]
        whole = median_time(
            lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True)
        )
        shown = f"{seconds(median_time(lambda: sweep.query(SUMMARY)))}; as a command, "
        shown += f"{seconds(whole)}; {len(part_names(sweep.folder, 'results'))} parts"
        yield Row(f"A summary query, {len(sweep.table('trials')):,} trials", shown)


def _renamed(table: pa.Table, prefix: str) -> pa.Table:
    ids = pa.compute.utf8_replace_slice(table["trial_id"], 0, len(prefix), prefix)
    return table.set_column(0, "trial_id", ids)


def long_trace() -> Iterator[Row]:
    """Read 500 MB of floating car data, laid out as SUMO writes it."""
    rng = np.random.default_rng(0)
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        file.write("<fcd-export>\n")
        second = 0
        while file.tell() < 500 * 2**20:
            points = enumerate(rng.uniform(0, 2000, (1000, 2)).tolist(), start=second)
            vehicles = "".join(VEHICLE.format(car, *point) for car, point in points)
            file.write(f'  <timestep time="{second}.00">\n{vehicles}  </timestep>\n')
            second += 1
        file.write("</fcd-export>\n")
        file.flush()
        output = subprocess.check_output([sys.executable, "-c", READ_TRACE, file.name])
    samples, time_s, megabytes = json.loads(output)
    shown = f"{seconds(time_s)}, {megabytes:.0f} MB"
    yield Row(f"A 500 MB XML trace, {samples:,} positions", shown)


def many_files() -> Iterator[Row]:
    """Read a folder of 10,000 tables in degrees, each with one device's 1,000 positions."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for device in range(10_000):
            walk = rng.uniform(0, 0.1, 2) + rng.normal(0, 5e-5, (1000, 2)).cumsum(axis=0)
            longitude, latitude = np.round(walk + np.array([13.4, 52.5]), 6).T
            table = pa.table({"time": np.arange(1000), "lon": longitude, "lat": latitude})
            write_csv(table, f"{folder}/{device}.csv")
        output = subprocess.check_output([sys.executable, "-c", READ_TRACE, folder])
    samples, time_s, megabytes = json.loads(output)
    shown = f"{seconds(time_s)}, {megabytes:.0f} MB"
    yield Row(f"A folder of 10,000 CSV files, {samples:,} positions", shown)
