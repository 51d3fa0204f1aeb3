"""BonnMotion's movements: a line for each node, of waypoints `time x y`, or `time x y z`."""

import re
from pathlib import Path

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading.formats import lines
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.traces.fixes import Fixes, waypoint_fixes

FORM = "a BonnMotion file"
MARK_3D = "#3D"
WIDER_THAN_A_TABLE = 30

_NUMBERS = re.compile(r"[\d\s.eE+-]+")


def recognises(head: str, settings: ReadingSettings) -> bool:
    """Return whether a file begins as waypoints do, and as no table without a header would."""
    if settings.trace_columns:
        return False
    if head.startswith(MARK_3D):
        return True
    texts = [line for line in head.splitlines() if line.strip() and not line.startswith("#")]
    if not texts or not _NUMBERS.fullmatch(texts[0]):
        return False
    words = [line.split() for line in texts]
    if not head.endswith("\n") and len(words[-1]) > WIDER_THAN_A_TABLE:
        # The head may end within a waypoint. Twelve numbers are whole waypoints of either width.
        words[-1] = words[-1][: (len(words[-1]) - 1) // 12 * 12]
    elif len(words) > 1 and not head.endswith("\n") and len(words[-1]) != len(words[-2]):
        words.pop()
    try:
        nodes = [np.array(line, float) for line in words]
    except ValueError:
        return False
    width = _width(nodes)
    if not width:
        return False
    lengths = {len(node) for node in nodes}
    starts = {node[0] for node in nodes}
    ends = {node[-width] for node in nodes}
    if lengths == {width}:
        return width == 3 and len(nodes) > 1 and starts == {0}
    if max(lengths) >= WIDER_THAN_A_TABLE or (len(lengths) > 1 and max(lengths) >= 3 * width):
        return True
    return len(starts) == 1 and (len(ends) == 1 or len(lengths) > 1 or max(lengths) >= 3 * width)


def read(path: Path, settings: ReadingSettings, device: str | None) -> Fixes:
    """Return each node's waypoints, without their heights."""
    lines.require_own_units(path, settings, FORM, "metres")
    nodes = {}
    marked = False
    total = 0
    for number, line in lines.numbered_lines(path):
        marked |= line.startswith(MARK_3D)
        if not line.startswith("#"):
            nodes[number] = np.array(lines.numbers(path, number, line.split()))
            total += len(nodes[number]) // 3
            lines.require_few(path, total)
    width = 4 if marked else max((3, 4), key=lambda n: sum(_fits(v, n) for v in nodes.values()))
    for number, node in nodes.items():
        if not _fits(node, width):
            waypoint = " ".join(("time", "x", "y", "z")[:width])
            problem = f"should hold waypoints `{waypoint}` in order of time. Is the file cut short?"
            raise lines.bad_line(path, number, problem)
    paths = {str(i): node.reshape(-1, width)[:, :3] for i, node in enumerate(nodes.values())}
    form = "BonnMotion movements, without heights" if width == 4 else "BonnMotion movements"
    return waypoint_fixes(paths, form)


def _width(nodes: list[Floats]) -> int | None:
    return next((width for width in (3, 4) if all(_fits(node, width) for node in nodes)), None)


def _fits(node: Floats, width: int) -> bool:
    """Return whether the numbers are waypoints of this width, each later or a repeat."""
    if len(node) % width or not np.isfinite(node).all():
        return False
    steps = np.diff(node.reshape(-1, width), axis=0)
    return bool(((steps[:, 0] > 0) | ~steps.any(axis=1)).all())
