"""ns-2 movement files, as setdest, BonnMotion and SUMO's exporter write them. No Tcl is run."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading.formats import lines
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.traces.fixes import Fixes, waypoint_fixes
from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_QUANTITY

FORM = "an ns-2 movement file"
JUMP_S = 1e-3
"""A node that is set to a new place takes this long to get there."""

_AT = r"\$ns_?\s+at\s+(?P<at>\S+)\s+[\"{]\s*\\?"
_COMMAND = re.compile(
    rf"(?:{_AT})?\$\w+\((?P<node>[^\s()]+)\)\s+(?:set\s+(?P<axis>[XYZ])_\s+(?P<value>[^\s\"}};]+)"
    r"|setdest\s+(?P<x>\S+)\s+(?P<y>\S+)\s+(?:(?P<z>[^\s\"};#]+)\s+)?(?P<speed>[^\s\"};#]+))"
    r"(?(at)\s*[\"}])\s*;?\s*(#.*)?"
)
_NO_MOVEMENT = re.compile(rf"#|({_AT})?\$god_\s|set\s+god_\s")
_SIGN = re.compile(r"^[ \t]*(\$ns_? +at |\$\w+\([^\s()]+\)\s+set\s+[XYZ]_\s)", re.MULTILINE)
_MOVE, _SET_X, _SET_Y = range(3)
_COMMAND_WIDTH = 6
"""A command is a row of time, kind, x, y, speed, and z or NaN."""
_SUMO_ACTIVITY = re.compile(r'\$g\(\S+\) (start|stop)"')
ONLY_WHILE_LISTED = "vehicles of SUMO's export, present only from their first setdest to their last"
LEAST_EVEN_SHARE = 0.9
LEAST_ACTIVE_SHARE = 0.9
GONE_BEFORE_S = 1e-3
"""A vehicle is gone this long before the first step that does not list it."""


def recognises(head: str, settings: ReadingSettings) -> bool:
    """Return whether a file that begins with `head` sets or moves a node."""
    return "$" in head and bool(_SIGN.search(head))


def read(path: Path, settings: ReadingSettings, device: str | None) -> Fixes:
    """Return the waypoints that the commands lead to."""
    lines.require_own_units(path, settings, FORM, "metres")
    starts, commands = _parse(path)
    paths = {}
    commands_s = {}
    sent_to_start = 0
    total = 0
    for node in dict.fromkeys([*starts, *commands]):
        placed = starts[node].keys() >= {"X", "Y"}
        require(placed, f"{path}: node {node} has no start. Give its `set X_` and `set Y_`.")
        own = np.array(commands.pop(node, ())).reshape(-1, _COMMAND_WIDTH)
        own = own[np.argsort(own[:, 0], kind="stable")]
        x, y, z = (starts[node].get(axis, 0.0) for axis in "XYZ")
        if len(own):
            commands_s[node] = own[:, 0].copy()
            if (own[:, 1] == _MOVE).all() and own[0, 2:4].tolist() == [x, y]:
                sent_to_start += 1
        rows = _follow(x, y, z, own)
        require(rows[-1, 0] <= MAX_QUANTITY, f"{path}: node {node} is too slow ever to arrive.")
        paths[node] = rows
        total += len(rows)
        lines.require_few(path, total)
    spans_s = _trip_spans(commands_s)
    if spans_s and sent_to_start == len(paths):
        fixes = waypoint_fixes(paths, "ns-2 movements, exported from SUMO", spans_s)
        return fixes._replace(repairs=((ONLY_WHILE_LISTED, len(paths)),))
    fixes = waypoint_fixes(paths, "ns-2 movements")
    return fixes._replace(doubts=_absence_doubts(spans_s)) if spans_s else fixes


def _parse(path: Path) -> tuple[dict[str, dict[str, float]], dict[str, array]]:
    """Return each node's starting coordinates by axis, and its later commands."""
    starts: dict[str, dict[str, float]] = defaultdict(dict)
    commands: dict[str, array] = defaultdict(lambda: array("d"))
    for count, (number, line) in enumerate(lines.numbered_lines(path)):
        match = _COMMAND.fullmatch(line)
        if not match:
            if _NO_MOVEMENT.match(line):
                continue
            raise lines.bad_line(path, number, _why_no_command(line))
        lines.require_few(path, count)
        node = match["node"]
        axis = match["axis"]
        words = [match["value"]] if axis else [w for w in match.group("x", "y", "speed", "z") if w]
        at_s, *values = lines.numbers(path, number, [match["at"] or "0", *words])
        if at_s < 0 or (not axis and values[2] < 0):
            raise lines.bad_line(path, number, "a time or a speed is negative.")
        if not axis:
            commands[node].extend([at_s, _MOVE, *values, math.nan][:_COMMAND_WIDTH])
        elif at_s == 0:
            starts[node][axis] = values[0]
        elif axis != "Z":
            commands[node].extend([at_s, _SET_X if axis == "X" else _SET_Y, values[0], 0, 0, 0])
    return starts, commands


def _why_no_command(line: str) -> str:
    if _SUMO_ACTIVITY.search(line):
        return "is SUMO's activity file. Give its mobility file alone, which shows the same."
    problem = f"{line[:60]!r} is neither `set X_ VALUE` nor `setdest X Y [Z] SPEED`."
    return f"{problem} Is the file cut short?"


def _follow(x: float, y: float, z: float, commands: Floats) -> Floats:
    """Return one node's rows of time, x and y. Each command ends the move that is under way."""
    rows = [(0.0, x, y)]
    ends_s = [*commands[1:, 0].tolist(), math.inf]
    for (at_s, kind, to_x, to_y, speed, to_z), end_s in zip(
        commands.tolist(), ends_s, strict=False
    ):
        if kind != _MOVE:
            if rows[-1][0] < at_s - JUMP_S:
                rows.append((at_s - JUMP_S, x, y))
            elif rows[-1][0] == at_s:
                rows.pop()
                since_s, x0, y0 = rows[-1]
                if since_s < at_s - JUMP_S:
                    back = JUMP_S / (at_s - since_s)
                    rows.append((at_s - JUMP_S, x + back * (x0 - x), y + back * (y0 - y)))
            # A `set` has its one value in the first place, whichever the axis.
            if kind == _SET_X:
                x = to_x
            else:
                y = to_x
        if rows[-1][0] < at_s:
            rows.append((at_s, x, y))
        if kind == _MOVE and speed and end_s > at_s:
            climb = 0.0 if math.isnan(to_z) else to_z - z
            needs_s = math.hypot(to_x - x, to_y - y, climb) / speed
            until_s = min(at_s + needs_s, end_s)
            if until_s > at_s:
                part = min((end_s - at_s) / needs_s, 1.0) if end_s < math.inf else 1.0
                x = x + part * (to_x - x)
                y = y + part * (to_y - y)
                z += part * climb
                rows.append((until_s, x, y))
    return np.array(rows)


def _absence_doubts(spans_s: Mapping[str, tuple[float, float]]) -> tuple[str, ...]:
    """Return a doubt if nodes that are read as always present seem to make trips."""
    starts_s, ends_s = np.array(list(spans_s.values())).T
    share = (ends_s - starts_s).mean() / (ends_s.max() - starts_s.min())
    doubt = (
        f"its nodes get commands for {share:.0%} of the time, but ns-2 has no absence, so they "
        "stand still for the rest. If they enter and leave, as an activity file would say, give "
        "SUMO's floating car data or a table as scenario.trace."
    )
    return (doubt,) if share < LEAST_ACTIVE_SHARE else ()


def _trip_spans(commands_s: Mapping[str, Floats]) -> dict[str, tuple[float, float]] | None:
    """Return when each vehicle of SUMO's export is on the road, from the times of its commands.

    In ns-2 a node exists for the whole simulation. SUMO's exporter sends each vehicle first to
    where it starts, and then anew in every step until it arrives, so the commands show its trip.

    Return `None` if the commands come in uneven steps, or if no node comes late or leaves early.
    """
    gaps_s = np.concatenate([[], *map(np.diff, commands_s.values())])
    if not len(gaps_s):
        return None
    step_s = round(float(np.median(gaps_s)), 6)
    if step_s <= 2 * GONE_BEFORE_S:
        return None
    if np.isclose(gaps_s, step_s, rtol=0.01).mean() < LEAST_EVEN_SHARE:
        return None
    spans_s = {
        node: (float(times[0]), float(times[-1]) + step_s - GONE_BEFORE_S)
        for node, times in commands_s.items()
    }
    (start_s, _), *others = set(spans_s.values())
    return spans_s if others or start_s else None
