"""Trace files: floating car data in any form, or any table of positions."""

from pathlib import Path

from emjs_core.scenario.reading.fcd import read_fcd
from emjs_core.scenario.reading.table import open_bytes
from emjs_core.scenario.reading.trace_table import read_trace_table
from emjs_core.scenario.settings import Scenario
from emjs_core.scenario.trace import Trace, build_trace
from emjs_core.support.errors import require
from emjs_core.support.files import marked_encoding
from emjs_core.support.limits import MAX_TRACE_BYTES


def read_trace(path: Path, scenario: Scenario) -> Trace:
    """Read a trace. The file's content, not its name, decides how."""
    fits = path.stat().st_size <= MAX_TRACE_BYTES
    require(fits, f"{path} is larger than the limit of {MAX_TRACE_BYTES >> 30} GB.")
    with open_bytes(path) as file:
        head = file.read(1024)
    if head.decode(marked_encoding(head) or "utf-8", "ignore").lstrip().startswith("<"):
        fixes = read_fcd(path, scenario.trace_units)
    else:
        fixes = read_trace_table(path, scenario)
    return build_trace(fixes, str(path), scenario.max_gap_s)
