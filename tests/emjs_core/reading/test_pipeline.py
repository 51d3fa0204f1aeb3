"""Every kind of table, written at random, is read rightly or says which override makes it so."""

import json
import random
import re
import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from emjs_core import InputError
from emjs_core.reading.inputs.factors import read_factors
from emjs_core.reading.inputs.links import read_links
from emjs_core.reading.inputs.profile_table import read_profile
from emjs_core.reading.inputs.requests import read_requests
from emjs_core.reading.inputs.sites import read_sites
from emjs_core.reading.pipeline import account_of, read_cells
from emjs_core.reading.tables.options import TableOptions, options_of
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.units import MILLISECONDS
from emjs_core.reading.traces.trace_formats import read_trace
from emjs_core.scenario.files import DATA
from emjs_core.scenario.settings import Scenario, Workload
from sweep.config.overrides import parse_overrides
from sweep.config.schema import ExecutionConfig

PROFILE, _ = read_profile(DATA / "profile.csv", TableOptions(""))
APPS = [app.name for app in PROFILE.applications]
WIDE = [app.name for app in PROFILE.applications if app.input_mb[1] > 1]
OVERRIDE = re.compile(r"'\w+\.\w+_columns=\{.*?\}'|\w+\.\w*(?:decimal|time_unit)=\w+")


class Column(NamedTuple):
    key: str
    values: list
    headings: list
    units: tuple = (("", "", 1),)
    """Each unit has the role's key in it, its word in a heading, and its scale."""


def log(rng):
    times = [0, *sorted(rng.sample(range(1, 90_000), 29))]
    apps = [rng.choice(WIDE) for _ in times]
    sizes = [rng.randrange(100, 1000) / 1000 for _ in times]
    clocks = (("", "s", 1e-3), ("", "ms", 1), ("", "us", 1000))
    bytes_ = (("input_mb", "MB", 1), ("input_kb", "kB", 1e3), ("input_bytes", "bytes", 1e6))
    columns = [
        Column("time", times, ["time", "timestamp", "arrival"], clocks),
        Column("app", apps, ["app", "model", "app_name"]),
        Column("input_mb", sizes, ["size", "payload", "upload"], bytes_),
    ]

    def read(path, given):
        options = options_of("workload.arrivals", Workload(**given), Scenario())
        got = read_requests(path, options, ["car"], PROFILE)
        return [*got.time_ms, *got.app, *got.input_mb], got.account

    return columns, [*times, *map(APPS.index, apps), *sizes], read


def factors(rng):
    values = sorted(rng.randrange(800, 1300) / 1000 for _ in range(9))
    units = (("factor_ratio", "", 1), ("factor_percent", "%", 100))

    def read(path, given):
        return read_factors(path, options_of("execution.factors", ExecutionConfig(**given)))

    return [Column("factor", values, ["factor", "ratio"], units)], values, read


def profile(rng):
    times = [rng.randrange(100, 900) / 10 for _ in range(4)]
    units = (("processing_ms", "ms", 1), ("processing_s", "s", 1e-3), ("processing_us", "us", 1e3))
    columns = [
        Column("app", ["vgg16"] * 4, ["app", "Model"]),
        Column("hardware", ["box"] * 4, ["hardware", "Server"]),
        Column("units", [1, 2, 4, 8], ["units", "cores"]),
        Column("processing_ms", times, ["latency", "processing", "duration"], units),
    ]

    def read(path, given):
        got, account = read_profile(
            path, options_of("scenario.profile", Scenario(**given)), PROFILE
        )
        return got.applications[0].processing_ms(np.array([0.5]))[0].tolist(), account

    return columns, times, read


def links(rng):
    rates = [rng.randrange(100, 900) / 4 for _ in range(3)]
    units = (("rate_mb_s", "", 1), ("rate_mbit_s", "Mbps", 8))
    columns = [
        Column("a", ["p", "q", "r"], ["a", "From"]),
        Column("b", ["q", "r", "s"], ["b", "target"]),
        Column("rate_mb_s", rates, ["rate", "capacity"], units),
    ]

    def read(path, given):
        got, account = read_links(path, Scenario(**given), list("pqrs"))
        return [rate for _, _, rate, _ in got], account

    return columns, rates, read


def sites(rng):
    xs, ys = ([rng.randrange(2000, 9000) / 10 for _ in range(6)] for _ in "xy")
    columns = [
        Column("id", list("pqrstu"), ["id", "site"]),
        Column("x", xs, ["x", "Easting"]),
        Column("y", ys, ["y", "posY"]),
    ]

    def read(path, given):
        got = read_sites(path, Scenario(**given), [])
        return sorted(got.points[:, 0]) + sorted(got.points[:, 1]), got.account

    return columns, sorted(xs) + sorted(ys), read


def trace(rng):
    times = [t // 2 for t in range(24)]
    xs = [500.5 + 300 * (t % 2) + 4 * t + rng.randrange(3) for t in range(24)]
    columns = [
        Column("time", times, ["time", "simTime"], (("", "s", 1), ("", "ms", 1000))),
        Column("id", ["p", "q"] * 12, ["id", "vehicleId"]),
        Column("x", xs, ["x", "Easting"]),
        Column("y", [x + 70 for x in xs], ["y", "posY"]),
    ]

    def read(path, given):
        got = read_trace(path, Scenario(**given))
        return [*got.tracks.time_s, *got.tracks.points[:, 0]], got.account

    return columns, [*times[::2], *times[1::2], *xs[::2], *xs[1::2]], read


def write(rng, path, columns):
    """Write the columns, and return the settings that are true of the file."""
    cells = {}
    true = {"columns": {}}
    for column in rng.sample(columns, len(columns)):
        key, word, scale = rng.choice(column.units)
        heading = rng.choice([*column.headings, "".join(rng.sample("bdfgjkqvwz", 5))])
        if word and rng.random() < 0.7:
            heading = rng.choice(["{} ({})", "{} [{}]", "{}_{}"]).format(heading, word)
        heading = rng.choice([heading, heading.upper()])
        cells[heading] = [v if isinstance(v, str) else round(v * scale, 6) for v in column.values]
        true["columns"][key or column.key] = heading
        if column.key == "time":
            true["time_unit"] = word
    frame = pd.DataFrame(cells)
    form = rng.choice([",", ";", "\t", "|", "Parquet", "JSON Lines"])
    true["decimal"] = rng.choice(["point", "comma"]) if form in ";\t" else "point"
    if form == "Parquet":
        frame.astype(rng.choice([{}, "category"])).to_parquet(path)
    elif form == "JSON Lines":
        path.write_text("".join(json.dumps(row) + "\n" for row in frame.to_dict("records")))
    else:
        frame.to_csv(path, sep=form, decimal=",."[true["decimal"] == "point"], index=False)
    return true


@pytest.mark.parametrize("kind", [log, factors, profile, links, sites, trace])
def test_a_random_table_is_read_rightly_or_its_message_names_the_override(kind, tmp_path):
    path = tmp_path / "table"
    unaided = 0
    for seed in range(40):
        rng = random.Random(seed)
        columns, right, read = kind(rng)
        true = write(rng, path, columns)
        given = {}
        while True:
            try:
                got, account = read(path, given)
                if list(got) == pytest.approx(right):
                    break
                message = " ".join(account.doubts)
            except InputError as error:
                message = str(error)
            # The user knows what the file holds, but sets only a key that the message offers.
            offered = parse_overrides(shlex.split(" ".join(OVERRIDE.findall(message))))
            keys = [key.partition(".")[2] for key in offered]
            new = [
                (k, v) for k in keys for s, v in true.items() if k.endswith(s) and k not in given
            ]
            assert new, f"seed {seed}, {true}, given {given}: {message or 'wrong in silence'}"
            given |= new[:1]
        unaided += not given
    assert 0 < unaided < 40


def test_a_new_kind_of_table_needs_only_its_roles(tmp_path):
    schema = TableSchema(
        [ColumnRole("server"), ColumnRole("down_ms", "number", units=MILLISECONDS)], [("server",)]
    )
    (tmp_path / "faults").write_text("Outages\nServer;Down (s);note\na;1,5;x\nb;2;y\nTotal;3,5;\n")
    cells = read_cells(tmp_path / "faults", schema, TableOptions("faults_"), "fault")
    assert (cells.names("server"), cells.quantity("down_ms").tolist()) == (["a", "b"], [1500, 2000])
    account = account_of(cells)
    assert account.roles == (("server", "column Server"), ("down_ms", "column Down (s), s"))
    assert (account.ignored, account.kept, account.rows) == (("note",), 2, 3)
