"""Users' measures for tests."""

from textwrap import indent

_FILE = """
import os

import emjs_core


class Own(emjs_core.JobMeasure):
    unit = {unit!r}
    higher_is_better = True

    def compute(self, jobs):
{body}
"""


def write_measure(folder, name, body, unit=""):
    """Write `NAME.py`, with `body` as its `compute`. Return the file's name."""
    (folder / f"{name}.py").write_text(_FILE.format(unit=unit, body=indent(body, 8 * " ")))
    return f"{name}.py"


def values_of(sweep, measure):
    """Return a measure's stored rows."""
    return sweep.query("FROM measures WHERE measure = ?", [measure]).to_pandas()
