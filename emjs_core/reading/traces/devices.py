"""Whether a trace table's ids are its devices, judged by the values in all its columns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.tables.cells import all_match, codes_of, first_text
from emjs_core.reading.tables.headings import (
    describe_columns,
    has_word,
    is_called,
    override,
    quoted,
)
from emjs_core.reading.tables.table import OTHER, Table
from emjs_core.support.errors import InputError

HEADINGS = (
    *("vehicle_id", "device_id", "taxi_id", "car_id", "user_id", "track_id", "trip_id"),
    *("vehicle", "user", "node_id", "node"),
)
_MOVERS = (
    "vehicle|veh|device|taxi|cab|car|bus|truck|bike|user|ue|agent|person|pedestrian|ped|driver"
    "|node|object|obj|actor|drone|uav|vessel|ship|animal|individual"
)
_NUMBER = "(id|uid|uuid|no|nr|num|number|name|key|token)"
_REGISTERED = "vid|uid|mmsi|icao24|imei|vin|plate|individuallocalidentifier"
GUESSES = (
    f"({_MOVERS}){_NUMBER}|id({_MOVERS})",
    f"(track|trajectory|traj|trip|trace|tag){_NUMBER}",
    f"{_MOVERS}|track|trajectory|{_REGISTERED}",
)
SCENES = (f"(case|scene|scenario|recording){_NUMBER}?",)
RUNS = (f"(run|episode|trial|replication|experiment|simulation|sequence|clip){_NUMBER}?|location",)
_ID_LIKE = rf".*_{_NUMBER}|id(_.*)?|{'|'.join(GUESSES)}"
_TIME_LIKE = r"(.*_)?(t|ts|date|epoch|frames?|steps?|ticks?|secs?|seconds|clock)(_.*)?|.*time.*"
_MOMENT = r"\d:\d\d(:\d\d|$)|^\d{4}[-/]\d\d[-/]\d\d|^(1\d{9}(\d{3}){0,3}|20\d{12})([.,]\d+)?$"
TRACK_STEP = 0.4
"""A track's steps are shorter than this part of the steps between its rows in a random order."""


def are_distinct(values: pa.ChunkedArray) -> bool:
    """Return whether no value stands twice."""
    return bool(codes_of(values).max(initial=-1) + 1 == len(values) - values.null_count)


def _varying_columns(table: Table) -> Iterator[tuple[str, pa.ChunkedArray, Ints]]:
    """Yield the columns that have no role yet, unless they hold one value throughout."""
    roles = ("x", "y", "longitude", "latitude", "time", "time_ms", "timestep_time", "device")
    used = {table.headings[role] for role in roles if role in table.columns}
    for column, values in table.columns.items():
        heading = table.headings[column]
        if not column.startswith(OTHER) or heading in used:
            continue
        codes = codes_of(values)
        if codes.max(initial=0) > 0:
            yield heading, values, codes


def time_like(table: Table) -> list[str]:
    """Return the headings of the other columns that look like a time."""
    return [
        heading
        for heading, values, _ in _varying_columns(table)
        if all_match(values, _MOMENT)
        or (is_called(heading, _TIME_LIKE) and any(map(str.isdigit, first_text(values))))
    ]


def id_like(table: Table, points: Floats) -> list[str]:
    """Return the headings of the other columns that look like a repeated id, likeliest first."""
    times = time_like(table)
    fits = []
    for heading, values, codes in _varying_columns(table):
        if heading not in times and not are_distinct(values) and not values.null_count:
            named = is_called(heading, _ID_LIKE)
            tracks = are_tracks(codes, points)
            if named or (tracks and not all_match(values, r"^-?\d+[.,]\d+$")):
                fits.append((not names_a_device(heading), not tracks, not named, heading))
    return [fit[-1] for fit in sorted(fits)]


def names_a_device(heading: str) -> bool:
    """Return whether a heading is a usual one for the device."""
    return any(is_called(heading, pattern) for pattern in (*GUESSES, "id"))


def are_tracks(codes: Ints, points: Floats) -> bool:
    """Return whether the rows that share a code follow a path, as one device's fixes would.

    They do if their median step in the file's order is much shorter than in a random order. Too
    few rows show nothing, and the answer is then no.
    """

    def usual_step(order: np.ndarray) -> float:
        steps = np.diff(points[order], axis=0)[np.diff(codes[order]) == 0]
        return float(np.median(np.hypot(*steps.T)))

    if len(codes) != len(points) or len(codes) < 2 * (codes.max() + 1) or len(codes) < 12:
        return False
    shuffled = np.lexsort((np.random.default_rng(0).random(len(codes)), codes))
    return usual_step(np.argsort(codes, kind="stable")) < TRACK_STEP * usual_step(shuffled)


def has_rival_ids(table: Table) -> bool:
    """Return whether an ignored heading could name the devices as well as the one that does."""
    is_open = "device" in table.columns and not table.schema.is_set_by_user("device")
    return is_open and any(
        names_a_device(heading) or has_word(table.headings["device"], "name")
        for heading in table.ignored()
    )


def with_best_ids(table: Table, points: Floats) -> Table:
    """Return the table with better ids, or with a doubt if another column of ids disagrees.

    Two devices may share a name, so a column such as `mmsi` replaces one of names.
    """
    own = codes_of(table.columns["device"])
    heading = table.headings["device"]
    by_name = has_word(heading, "name")
    unused = table.unused()
    rivals = []
    for other in id_like(table, points):
        if other not in unused:
            continue
        codes = codes_of(unused[other])
        # A name has a rival in any column that tells more devices apart.
        competes = codes.max() > own.max() if by_name else names_a_device(other)
        if competes and not np.array_equal(codes, own):
            rivals.append(other)
    if not rivals:
        return table
    if by_name and any(is_called(rivals[0], pattern) for pattern in (GUESSES[0], _REGISTERED)):
        return table.with_column("device", unused[rivals[0]], rivals[0])
    doubt = (
        f"{heading!r} is read as id, but {quoted(rivals, 'or')} could be. To use {rivals[0]!r}, "
        f"give {override(table.schema, {'device': rivals[0]})}. To keep this reading, give "
        f"{override(table.schema, {'device': heading})}"
    )
    return replace(table, doubts=(*table.doubts, doubt))


def refusal(table: Table, problem: str, **names: str | None) -> InputError:
    """Return the error for columns whose roles are open, with the override that settles them."""
    schema = table.schema
    if schema.listed:
        return InputError(f"{table.path} {problem}. List the time and id in {schema.setting}.")
    still = override(schema, {"time": None})
    one = ""
    if "time" not in names:
        one = f", or for one device {override(schema, {'device': None})}"
    return InputError(
        f"{table.path} {problem}. {describe_columns(table.header)} Name them, as in "
        f"{override(schema, names)}, or for devices that stand still give {still}{one}"
    )


def refuse_scenes(table: Table, device: Ints, time_s: Floats | None, set_by_user: bool) -> None:
    """Refuse a table that holds several scenes, whose ids begin again in each.

    A scene is a separate recording, so one id in two scenes would join two different devices.
    In a column of runs, or if the user named the column of ids, an id is refused only if it is in
    two of them at the same time.
    """
    for column in ("scene", "run"):
        if column not in table.columns:
            continue
        scene = codes_of(table.columns[column])
        if scene.max(initial=0) == 0 or len(scene) != len(device):
            continue
        times = np.zeros(len(device)) if time_s is None else time_s
        order = np.lexsort((times, device))
        clash = (np.diff(device[order]) == 0) & (np.diff(scene[order]) != 0)
        if set_by_user or column == "run":
            clash &= np.diff(times[order]) == 0
        if clash.any():
            row = int(order[clash.argmax() + 1])
            name = table.columns["device"][row].as_py()
            fix = "Keep the rows of one scene, or give each device an id of its own."
            table.refuse(row, column, f"the id {name!r} repeats across its values. {fix}")
