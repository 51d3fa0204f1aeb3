"""Runs SUMO, the optional traffic simulator, to make a trace."""

import importlib.util
import io
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as pa_csv
import pyarrow.parquet as pq

from emjs_core.reading.formats.fcd import read as read_fcd
from emjs_core.reading.formats.xml_stream import root_tag
from emjs_core.reading.opening import head_text, open_bytes
from emjs_core.reading.settings import ReadingSettings
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import existing_file, write_atomically

BUNDLED_NETWORK = "adlershof"
_CONFIGURATIONS = ("configuration", "sumoConfiguration")


@dataclass(frozen=True)
class Simulation:
    """What to simulate and keep. `trips` applies to networks, which bring no traffic."""

    begin_s: float
    end_s: float
    trips: int
    seed: int
    box: tuple[float, float, float, float] | None
    """Keep only positions within these left, bottom, right and top edges."""
    degrees: bool

    def __post_init__(self) -> None:
        require(0 <= self.begin_s < self.end_s, "--begin should be at least 0 and before --end.")
        require(self.trips > 0, "--trips should be positive.")


def make_trace(source: str, output: Path, simulation: Simulation) -> tuple[int, int]:
    """Simulate `source`, write the trace, and return how many devices and fixes it has."""
    require(output.suffix in (".csv", ".parquet"), f"{output}: name it .parquet or .csv.")
    home = _sumo_home()
    bundled = home / "tools/game/DRT/osm.net.xml"
    path = existing_file(bundled if source == BUNDLED_NETWORK else source).resolve()
    with tempfile.TemporaryDirectory(prefix="emjs-sumo-") as scratch:
        folder = Path(scratch)
        command: list[object] = [home / "bin/sumo", *_inputs(home, folder, path, simulation)]
        command += ["--end", simulation.end_s + 1, "--device.fcd.begin", simulation.begin_s]
        command += ["--fcd-output", folder / "fcd.xml", "--fcd-output.geo", simulation.degrees]
        command += ["--seed", simulation.seed, "--xml-validation", "never", "--no-step-log"]
        _run(home, folder, [*command, "--output-prefix", "", "--no-warnings"])
        table = _as_table(folder / "fcd.xml", simulation)
    buffer = io.BytesIO()
    if output.suffix == ".csv":
        pa_csv.write_csv(table, buffer)
    else:
        pq.write_table(table, buffer, compression="zstd", compression_level=19)
    write_atomically(output, buffer.getvalue())
    return len(table["vehicle_id"].unique()), len(table)


def _sumo_home() -> Path:
    spec = importlib.util.find_spec("sumo")
    if spec and spec.origin:
        return Path(spec.origin).parent
    require("SUMO_HOME" in os.environ, "SUMO is not installed. Run: pip install eclipse-sumo")
    return Path(os.environ["SUMO_HOME"])


def _inputs(home: Path, folder: Path, path: Path, simulation: Simulation) -> list[object]:
    """Prepare what `sumo` needs for a configuration, a network or an OpenStreetMap extract."""
    with open_bytes(path) as file:
        head = file.read(65_536)
    if path.suffix == ".sumocfg" or root_tag(head_text(head)) in _CONFIGURATIONS:
        return ["-c", _mirrored(path, folder / "scenario")]
    # SUMO splits file options at commas, so it gets plain names only.
    local = "input.xml.gz" if path.suffix == ".gz" else "input.xml"
    (folder / local).symlink_to(path)
    network = local
    if b"<net " not in head:
        require(b"<osm" in head, f"{path} is no SUMO configuration, network or OSM extract.")
        network = "converted.net.xml"
        options = ["--geometry.remove", "--junctions.join", "--tls.guess-signals"]
        options += ["--xml-validation", "never"]
        _run(home, folder, [home / "bin/netconvert", "--osm", local, "-o", network, *options])
    trips = [sys.executable, home / "tools/randomTrips.py", "-n", network, "-o", "trips.xml"]
    trips += ["--end", simulation.end_s, "--period", simulation.end_s / simulation.trips]
    trips += ["--seed", simulation.seed, "--vehicle-class", "passenger", "--validate"]
    _run(home, folder, trips)
    return ["-n", network, "-r", "trips.xml", "--ignore-route-errors"]


def _mirrored(config: Path, folder: Path) -> Path:
    """Copy a scenario, since SUMO writes the outputs that it names beside its files."""
    named = config.read_text(errors="replace")
    if ".." in named:
        return config  # It reaches outside its folder, so it only runs in place.
    folder.mkdir()
    for entry in config.parent.iterdir():
        if entry.is_file() and ("xml" in entry.name or entry == config):
            shutil.copyfile(entry, folder / entry.name)
        elif entry.is_dir() and f"{entry.name}/" in named:
            shutil.copytree(entry, folder / entry.name, copy_function=shutil.copyfile)
    return folder / config.name


def _run(home: Path, folder: Path, command: list[object]) -> None:
    words = [str(word) for word in command]
    environment = os.environ | {"SUMO_HOME": str(home)}
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise InputError(f"SUMO failed: {(done.stderr or done.stdout).strip()[-1000:]}")


def _as_table(fcd: Path, simulation: Simulation) -> pa.Table:
    fixes = read_fcd(
        fcd, ReadingSettings(trace_units=None if simulation.degrees else "metres"), None
    )
    require(fixes.degrees == simulation.degrees, "--degrees needs a geo-referenced network.")
    left, bottom, right, top = simulation.box or (-np.inf, -np.inf, np.inf, np.inf)
    x, y = fixes.points.T
    kept = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
    require(len(kept), "no vehicle was on the road in that time and place.")
    kept = kept[np.argsort(fixes.device[kept], kind="stable")]
    columns = {
        "timestep_time": np.asarray(fixes.time_s)[kept],
        "vehicle_id": pa.array(fixes.names).take(fixes.device[kept]),
        "longitude" if fixes.degrees else "x": x[kept],
        "latitude" if fixes.degrees else "y": y[kept],
    }
    return pa.table(columns)
