"""A folder or a glob of traces as one trace. A file that names no device is one device."""

import re
from collections.abc import Callable
from pathlib import Path

from emjs_core.reading.formats import geolife
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.traces.joined import FILES_NAMED, NARROW, Joined
from emjs_core.reading.traces.positions import UnclearUnitsError
from emjs_core.reading.traces.trace import Fixes
from emjs_core.reading.traces.trace_table import NoPositionsError
from emjs_core.support.errors import InputError, require
from emjs_core.support.file_sets import file_set
from emjs_core.support.progress import progress

_SUFFIX = re.compile(r"(?<=[^/])(\.[a-z][a-z0-9]*)?(\.gz)?$", re.IGNORECASE)

Reader = Callable[[Path, ReadingSettings, str], Fixes]


def read_folder(path: Path, settings: ReadingSettings, read: Reader) -> Fixes:
    """Return the fixes of all the files. Each is read by itself, so memory holds only numbers."""
    files, joined, empty = file_set(path), Joined(path), []
    with progress("Reading the trace's files", len(files.names)) as show:
        for done, name in enumerate(files.names, start=1):
            file, device = files.root / name, _device(name)
            part = _read_one(file, settings, device, read) if file.stat().st_size else None
            if part and len(part[0].device):
                joined.add(name, device, *part)
            else:
                empty.append(name)
            show(done)
    require(joined.kinds, f"{path} holds no positions.")
    for why, names in (("hidden files and documents", files.left_out), ("empty files", empty)):
        if names:
            some = ", ".join(names[:FILES_NAMED]) + ", ..." * (len(names) > FILES_NAMED)
            joined.repairs[f"{why} left out ({some})"] = len(names)
    return joined.fixes()


def _device(name: str) -> str:
    """Return the device that a file stands for. In GeoLife's layout, that is its user."""
    if layout := geolife.LAYOUT.fullmatch(name):
        return (layout[1] or "0").removeprefix("Data/")
    return _SUFFIX.sub("", name, count=1).encode(errors="replace").decode()


def _read_one(
    file: Path, settings: ReadingSettings, device: str, read: Reader
) -> tuple[Fixes, bool] | None:
    """Return a file's fixes, and whether it shows its units. If not, the other files may."""
    try:
        return read(file, settings, device), True
    except UnclearUnitsError:
        in_metres = settings.model_copy(update={"trace_units": "metres"})
        part = _read_one(file, in_metres, device, read)
        return part and (part[0], False)
    except NoPositionsError:
        return None
    except InputError as error:
        raise InputError(f"{error} {NARROW}") from None
