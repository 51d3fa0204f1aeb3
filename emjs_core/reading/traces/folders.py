"""A folder or a glob of traces as one trace. A file that names no device is one device."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading.formats import geolife
from emjs_core.reading.formats.lines import require_few
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables.time_columns import NEAR_MIDNIGHT_S
from emjs_core.reading.tables.times import DAY_S
from emjs_core.reading.traces.coordinate_systems import Plane
from emjs_core.reading.traces.fixes import Fixes, Segment
from emjs_core.reading.traces.positions import UnclearUnitsError, are_degrees
from emjs_core.reading.traces.trace_table import NoPositionsError
from emjs_core.support.errors import InputError, require
from emjs_core.support.file_sets import file_set
from emjs_core.support.progress import progress

_SUFFIX = re.compile(r"(?<=[^/])(\.[a-z][a-z0-9]*)?(\.gz)?$", re.IGNORECASE)

Reader = Callable[[Path, ReadingSettings, str], Fixes]
FILES_NAMED = 3
UNITS_SETTING = "scenario.trace_units"
NARROW = "If it is no part of the trace, move it, or choose files with a glob such as 'cabs/*.csv'."


def read_folder(path: Path, settings: ReadingSettings, read: Reader) -> Fixes:
    """Return the fixes of all the files. Each is read by itself, so memory holds only numbers."""
    files, joined, empty = file_set(path), _FolderFixes(path), []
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
    if match := geolife.LAYOUT.fullmatch(name):
        return (match[1] or "0").removeprefix("Data/")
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


class _FolderFixes:
    """Collects fixes. `device` indexes `members`, the files' devices, which `fixes` merges."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.device, self.time_s, self.points = array("i"), array("d"), array("d")
        self.steps_s: list[np.ndarray | None] = []
        self.members: list[tuple[str, str, str]] = []
        """A member is a file, the device that the file stands for, and a name within the file."""
        self.kinds: dict[str, tuple[bool, str]] = {}
        self.read_as: dict[str, dict[str, None]] = defaultdict(dict)
        self.repairs: Counter[str] = Counter()
        self.planes: dict[Plane, str] = {}
        self.segments: list[tuple[str, Segment]] = []
        """Each segment follows the name of its file."""
        self.ignored: dict[str, None] = {}
        self.doubts: list[str] = []
        self.left_out = 0

    def add(self, file: str, device: str, fixes: Fixes, shows_units: bool) -> None:
        """Append a file's fixes, unless they are of another kind than the others'."""
        require_few(self.path, len(self.device) + len(fixes.device))
        kinds = {"times": fixes.time_s is not None, "waypoints": fixes.waypoints}
        for kind, has in (kinds | ({"degrees": fixes.degrees} if shows_units else {})).items():
            usual, first = self.kinds.setdefault(kind, (has, file))
            if has != usual:
                one, other = (file, first) if has else (first, file)
                fix = f"If both are in metres, set {UNITS_SETTING}=metres. " * (kind == "degrees")
                raise InputError(
                    f"{self.path}: {one} has {kind}, but {other} has none. {fix}"
                    + NARROW.replace("If it", "If one")
                )
        if fixes.plane:
            self.planes.setdefault(fixes.plane, file)
            both = " and ".join(self.planes.values())
            require(len(self.planes) < 2, f"{self.path}: {both} are in different projections.")
        self.segments += [(file, segment) for segment in fixes.segments]
        used, codes = np.unique(fixes.device, return_inverse=True)
        self.device.frombytes((codes + len(self.members)).astype(np.int32).tobytes())
        self.members += [(file, device, fixes.names[code]) for code in used]
        self.points.frombytes(fixes.points.astype(float).tobytes())
        if fixes.time_s is not None:
            self.time_s.frombytes(fixes.time_s.astype(float).tobytes())
        self.steps_s.append(None if fixes.steps_s is None else np.unique(fixes.steps_s))
        for role, source in fixes.read_as if shows_units or not self.read_as else ():
            self.read_as[role][source] = None
        self.repairs.update(dict(fixes.repairs))
        self.ignored |= dict.fromkeys(fixes.ignored)
        self.doubts += [f"in {file}, {doubt}" for doubt in fixes.doubts]
        self.left_out += fixes.left_out

    def fixes(self) -> Fixes:
        """Return the whole. Files that each hold one device are named so if their ids clash."""
        names = [name for _, _, name in self.members]
        files = len(self.steps_s)
        if len(names) == files and (len(set(names)) < files or self.kinds["waypoints"][0]):
            names = [device for _, device, _ in self.members]
        self._join_midnight()
        self._require_apart(names)
        if names == [device for _, device, _ in self.members]:
            self.read_as["id"] = {"the file's name, or GeoLife's user": None}
        codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
        device = np.array([codes[name] for name in names], np.int32)
        points = np.frombuffer(self.points).reshape(-1, 2)
        shown = self.kinds.get("degrees")
        steps_s = [steps for steps in self.steps_s if steps is not None]
        read_as = {role: "; ".join(list(of)[:FILES_NAMED]) for role, of in self.read_as.items()}
        renamed = {
            (file, old): new for (file, _, old), new in zip(self.members, names, strict=True)
        }
        return Fixes(
            names=list(codes),
            device=device[np.frombuffer(self.device, np.int32)],
            time_s=np.frombuffer(self.time_s) if self.time_s else None,
            points=points,
            degrees=shown[0] if shown else are_degrees(points, None, str(self.path), UNITS_SETTING),
            steps_s=np.concatenate(steps_s) if len(steps_s) == files else None,
            waypoints=self.kinds["waypoints"][0],
            read_as=(("files", f"{files:,}"), *read_as.items()),
            repairs=tuple(self.repairs.items()),
            plane=next(iter(self.planes), None),
            segments=tuple(s._replace(device=renamed[file, s.device]) for file, s in self.segments),
            ignored=tuple(self.ignored),
            doubts=tuple(self.doubts[:FILES_NAMED]),
            left_out=self.left_out,
        )

    def _spans(self) -> tuple[Floats, Floats]:
        """Return each member's first and last time."""
        member, time_s = np.frombuffer(self.device, np.int32), np.frombuffer(self.time_s)
        first, last = np.full(len(self.members), np.inf), np.full(len(self.members), -np.inf)
        np.minimum.at(first, member, time_s)
        np.maximum.at(last, member, time_s)
        return first, last

    def _join_midnight(self) -> None:
        """Move clock times to the next day in files that begin after the others' midnight."""
        if not any("clock times" in source for source in self.read_as.get("time", ())):
            return
        first, last = self._spans()
        order = np.argsort(first)
        pauses = first[order][1:] - np.maximum.accumulate(last[order])[:-1]
        adjoin = first.min() + DAY_S - last.max() <= NEAR_MIDNIGHT_S
        if adjoin and pauses.max(initial=0) > DAY_S / 2:
            later = first <= first[order[pauses.argmax()]]
            time_s = np.frombuffer(self.time_s)
            time_s[later[np.frombuffer(self.device, np.int32)]] += DAY_S
            self.repairs["devices whose clock times were read as after midnight"] = int(later.sum())

    def _require_apart(self, names: list[str]) -> None:
        """Refuse a device that two files list at the same time: they are different scenes."""
        if len(set(names)) == len(names) or not self.time_s:
            return
        first, last = self._spans()
        files = [file for file, _, _ in self.members]
        for one, other in pairwise(sorted(zip(names, first, last, files, strict=True))):
            if one[0] == other[0] and other[1] < one[2] and not geolife.LAYOUT.fullmatch(one[3]):
                raise InputError(
                    f"{self.path}: {one[3]} and {other[3]} both list the device {one[0]!r} over "
                    "the same time. If they are separate scenes, give one of them."
                )
