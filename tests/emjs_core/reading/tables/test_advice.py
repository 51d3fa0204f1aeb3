"""Following a message's override gives the right reading or a refusal, whatever the units."""

import random
import re
import shlex

import pytest
import yaml

from emjs_core import InputError
from emjs_core.reading.inputs.faults import read_faults
from emjs_core.reading.inputs.hardware import read_hardware
from emjs_core.reading.inputs.links import read_links
from emjs_core.reading.inputs.profile_table import read_profile
from emjs_core.reading.inputs.requests import read_requests
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables.options import TableOptions
from emjs_core.scenario.files import profile_of
from emjs_core.scenario.settings import Scenario

BUILT_IN = profile_of(Scenario())[0]

# Each number says how much of the role's own unit is in one of these.
TIMES = {"ms": 1, "msec": 1, "s": 1e3, "seconds": 1e3, "µs": 1e-3, "hours": 3.6e6}
SIZES = {"MB": 1, "kB": 1e-3, "KiB": 1024e-6, "bytes": 1e-6, "GB": 1e3, "Mbit": 1 / 8}
RATES = {"MB/s": 1, "Mb/s": 1 / 8, "Mbps": 1 / 8, "Gb/s": 125, "Gbit/s": 125, "GB/s": 1e3}
RATES |= {"kbps": 1 / 8e3, "GBps": 1e3, "bytes/s": 1e-6}
POWERS = {"W": 1, "kW": 1e3, "mW": 1e-3, "watts": 1}
OTHERS = ["FPS", "img/s", "req/s", "%", "MHz", "kWh", "dBm", "tokens", "km", "USD"]
EVERY_UNIT = [*TIMES, *SIZES, *RATES, *POWERS, *OTHERS]


def options(columns):
    return TableOptions("scenario.table_", ReadingSettings(links_columns=columns).links_columns)


def link(index):
    def read(path, columns):
        [row], account = read_links(path, ReadingSettings(links_columns=columns), ["p", "q"])
        return row[index], account

    return read


def fault_end(path, columns):
    [fault], account = read_faults(path, options(columns))
    return fault.to_ms, account


def fault_length(path, columns):
    [fault], account = read_faults(path, options(columns))
    return fault.to_ms - fault.from_ms, account


def processing(path, columns):
    profile, account = read_profile(path, options(columns), BUILT_IN)
    return profile.applications[0].curves["box"][1][1][0], account


def peak(path, columns):
    kinds, account = read_hardware(path, options(columns))
    return kinds["box"].get("peak_w", float("nan")), account


def request_size(path, columns):
    log = read_requests(path, options(columns), [], BUILT_IN)
    return log.input_mb[0], log.account


KINDS = {
    "rate": (link(2), "a,b", "p,q", ["rate", "Bandwidth", "capacity", "Link speed"], RATES, 250),
    "latency": (link(3), "a,b", "p,q", ["latency", "Delay", "one way delay"], TIMES, 4),
    "end": (fault_end, "server,from_ms", "s0,60", ["to", "End", "until", "end of it"], TIMES, 90),
    "length": (
        *(fault_length, "server,from_ms,slowdown", "s0,60,down"),
        *(["duration", "Downtime", "repair", "outage length"], TIMES, 70),
    ),
    "processing": (
        *(processing, "app,hardware,units", "vgg16,box,1"),
        *(["processing", "Latency", "inference time", "speed", "Throughput"], TIMES, 40),
    ),
    "peak": (peak, "hardware,price", "box,9", ["peak", "TDP", "Max power", "peek"], POWERS, 140),
    "size": (request_size, "time", "0", ["size", "request size", "Payload", "blob"], SIZES, 0.3),
}


def random_column(rng, names, units, value):
    """Return a heading, a cell, and whether they are of the role's dimension."""
    name = rng.choice(names)
    unit = rng.choice(rng.choice([list(units), EVERY_UNIT]))
    number = f"{value / units.get(unit, 1):.12g}"
    heading = rng.choice(["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{}"]).format(name, unit)
    cell = number + rng.choice(["", " "]) + unit if heading == name else number
    return heading, cell, unit in units


def offered(message):
    """Return the setting of each whole override in a message."""
    texts = [shlex.split(each)[0] for each in re.findall(r"'\w+\.\w+=\{.*?\}'", message)]
    maps = [re.sub(r"([{,]\w+):", r"\1: ", text.partition("=")[2]) for text in texts]
    return [yaml.safe_load(each) for each in maps if "COLUMN" not in each]


@pytest.mark.parametrize("kind", KINDS)
def test_every_offered_override_gives_the_right_reading_or_a_refusal(tmp_path, kind):
    read, headings, cells, names, units, value = KINDS[kind]
    rng = random.Random(kind)
    path = tmp_path / "table.csv"
    right = 0
    for _ in range(80):
        heading, cell, has_dimension = random_column(rng, names, units, value)
        path.write_text(f"{headings},{heading}\n{cells},{cell}\n", encoding="utf-8")
        settings = [None]
        for columns in settings:
            try:
                found, account = read(path, columns)
            except InputError as error:
                message = str(error)
            else:
                message = " ".join(account.doubts)
                if found == found:  # Otherwise the column was left out.
                    assert has_dimension, (heading, cell, columns)
                    assert found == pytest.approx(value), (heading, cell, columns)
                    right += 1
            settings += [each for each in offered(message) if each not in settings]
    assert right >= 15


@pytest.mark.parametrize("heading", ["request_size", "requestSize", "req_len", "Content-Length"])
def test_bytes_beside_a_request_size_is_not_taken_as_the_input(tmp_path, heading):
    path = tmp_path / "log.csv"
    path.write_text(f"time,bytes,{heading}\n0,200000,300000\n")
    with pytest.raises(InputError, match="in most logs it is the response") as refusal:
        request_size(path, None)
    assert {"input_bytes": heading} in offered(str(refusal.value))
    assert request_size(path, {"input_bytes": heading})[0] == 0.3


@pytest.mark.parametrize(
    ("first", "second", "problem"),
    [
        ("$5,1 W", "7 €,1 W", "one currency"),
        ("5,1 kW", "7,140", "though other cells have one"),
        ("5,1 kW", "7,2 kWh", "no unit of peak_w"),
        ("1.149 €,1 W", "5.200 €,1 W", "a decimal or a thousands mark"),
    ],
)
def test_unclear_units_in_cells_are_refused(tmp_path, first, second, problem):
    path = tmp_path / "hardware.csv"
    path.write_text(f"hardware,price,peak\nbox,{first}\nrack,{second}\n", encoding="utf-8")
    with pytest.raises(InputError, match=problem):
        peak(path, None)


def test_a_named_column_of_another_dimension_is_refused(tmp_path):
    path = tmp_path / "profile.csv"
    path.write_text("app,hardware,units,FPS\nvgg16,box,1,25\n")
    with pytest.raises(InputError, match="states a rate"):
        processing(path, {"processing_ms": "FPS"})


@pytest.mark.parametrize("day", ["", "2024-01-02 "])
def test_twelve_hour_times_need_no_seconds(tmp_path, day):
    path = tmp_path / "log.csv"
    path.write_text(f"time\n{day}11:59 AM\n{day}12:00:30 pm\n{day}3:04 PM\n")
    log = read_requests(path, options(None), [], BUILT_IN)
    assert log.time_ms.tolist() == [0, 90_000, 185 * 60_000]
