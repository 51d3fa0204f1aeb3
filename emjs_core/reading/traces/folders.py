"""A folder or a glob of traces as one trace. A file that names no device is one device."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading.formats import geolife
from emjs_core.reading.formats.lines import require_few
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables.time_columns import NEAR_MIDNIGHT_S
from emjs_core.reading.tables.times import DAY_S, ClockKind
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
_HOW_TO_LEAVE_OUT = "move it, or choose files with a glob such as 'cabs/*.csv'."


class _Member(NamedTuple):
    """One device of one file."""

    file: str
    file_device: str
    """The file as a whole stands for this device."""
    name: str
    """The device has this name within the file."""


class _FirstFile(NamedTuple):
    """The first file that showed whether the trace has some trait, such as times."""

    name: str
    has_trait: bool


def read_folder(path: Path, settings: ReadingSettings, read: Reader) -> Fixes:
    """Return the fixes of all the files. Each is read by itself, so memory holds only numbers."""
    files = file_set(path)
    collected = _FolderFixes(path)
    empty = []
    with progress("Reading the trace's files", len(files.names)) as show:
        for done, name in enumerate(files.names, start=1):
            device = _device(name)
            fixes, shows_units = _read_one(files.root / name, settings, device, read)
            if fixes and len(fixes.device):
                collected.add(name, device, fixes, shows_units)
            else:
                empty.append(name)
            show(done)
    require(collected.members, f"{path} holds no positions.")
    collected.count_left_out("hidden files and documents", files.left_out)
    collected.count_left_out("empty files", empty)
    return collected.join()


def _device(name: str) -> str:
    """Return the device that a file stands for. In GeoLife's layout, that is its user."""
    if match := geolife.LAYOUT.fullmatch(name):
        return (match[1] or "0").removeprefix("Data/")
    return _SUFFIX.sub("", name, count=1).encode(errors="replace").decode()


def _read_one(
    file: Path, settings: ReadingSettings, device: str, read: Reader
) -> tuple[Fixes | None, bool]:
    """Return a file's fixes, if it has any, and whether it shows metres or degrees by itself."""
    if not file.stat().st_size:
        return None, False
    try:
        return read(file, settings, device), True
    except UnclearUnitsError:
        # Reading it as metres leaves its numbers as they are, for the other files to decide.
        in_metres = settings.model_copy(update={"trace_units": "metres"})
        fixes, _ = _read_one(file, in_metres, device, read)
        return fixes, False
    except NoPositionsError:
        return None, False
    except InputError as error:
        raise InputError(f"{error} If it is no part of the trace, {_HOW_TO_LEAVE_OUT}") from None


class _FolderFixes:
    """Collects the fixes of a folder's files, and joins them into those of one trace."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.members: list[_Member] = []
        self.member = array("i")
        """Each fix has the index of its device among `members`."""
        self.time_s = array("d")
        self.points = array("d")
        self.steps_s: list[Floats | None] = []
        """There is one entry for each file."""
        self.traits: dict[str, _FirstFile] = {}
        self.has_times_of_day = False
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
        require_few(self.path, len(self.member) + len(fixes.device))
        self._require_alike(file, "times", fixes.time_s is not None)
        self._require_alike(file, "waypoints", fixes.waypoints)
        if shows_units:
            fix = f"If both are in metres, set {UNITS_SETTING}=metres. "
            self._require_alike(file, "degrees", fixes.degrees, fix)
        if fixes.plane:
            self.planes.setdefault(fixes.plane, file)
            both = " and ".join(self.planes.values())
            require(len(self.planes) < 2, f"{self.path}: {both} are in different projections.")

        used, codes = np.unique(fixes.device, return_inverse=True)
        self.member.frombytes((codes + len(self.members)).astype(np.int32).tobytes())
        self.members += [_Member(file, device, fixes.names[code]) for code in used]
        self.points.frombytes(fixes.points.astype(float).tobytes())
        if fixes.time_s is not None:
            self.time_s.frombytes(fixes.time_s.astype(float).tobytes())
        self.steps_s.append(None if fixes.steps_s is None else np.unique(fixes.steps_s))
        self.segments += [(file, segment) for segment in fixes.segments]

        if shows_units or not self.read_as:
            self.has_times_of_day |= fixes.clock_kind is ClockKind.TIME_OF_DAY
            for role, source in fixes.read_as:
                self.read_as[role][source] = None
        self.repairs.update(dict(fixes.repairs))
        self.ignored |= dict.fromkeys(fixes.ignored)
        self.doubts += [f"in {file}, {doubt}" for doubt in fixes.doubts]
        self.left_out += fixes.left_out

    def count_left_out(self, kind: str, files: list[str]) -> None:
        """Count files that were not read as a repair, which names the first few."""
        if not files:
            return
        some = ", ".join(files[:FILES_NAMED])
        if len(files) > FILES_NAMED:
            some += ", ..."
        self.repairs[f"{kind} left out ({some})"] = len(files)

    def join(self) -> Fixes:
        """Return the whole trace. Members that have the same name become one device."""
        names = self._device_names()
        if self.has_times_of_day:
            self._join_across_midnight()
        self._refuse_overlaps(names)
        if names == [member.file_device for member in self.members]:
            self.read_as["id"] = {"the file's name, or GeoLife's user": None}
        codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
        device_of_member = np.array([codes[name] for name in names], np.int32)
        points = np.frombuffer(self.points).reshape(-1, 2)
        if "degrees" in self.traits:
            degrees = self.traits["degrees"].has_trait
        else:
            degrees = are_degrees(points, None, str(self.path), UNITS_SETTING)
        file_count = len(self.steps_s)
        steps_s = [steps for steps in self.steps_s if steps is not None]
        read_as = {
            role: "; ".join(list(sources)[:FILES_NAMED]) for role, sources in self.read_as.items()
        }
        return Fixes(
            names=list(codes),
            device=device_of_member[np.frombuffer(self.member, np.int32)],
            time_s=np.frombuffer(self.time_s) if self.time_s else None,
            points=points,
            degrees=degrees,
            steps_s=np.concatenate(steps_s) if len(steps_s) == file_count else None,
            waypoints=self.traits["waypoints"].has_trait,
            read_as=(("files", f"{file_count:,}"), *read_as.items()),
            repairs=tuple(self.repairs.items()),
            plane=next(iter(self.planes), None),
            segments=self._renamed_segments(names),
            ignored=tuple(self.ignored),
            doubts=tuple(self.doubts[:FILES_NAMED]),
            left_out=self.left_out,
        )

    def _require_alike(self, file: str, trait: str, has_trait: bool, fix: str = "") -> None:
        """Refuse a file that has a trait that the first file lacks, or the other way round."""
        first = self.traits.setdefault(trait, _FirstFile(file, has_trait))
        if has_trait == first.has_trait:
            return
        having = file if has_trait else first.name
        lacking = first.name if has_trait else file
        raise InputError(
            f"{self.path}: {having} has {trait}, but {lacking} has none. {fix}"
            f"If one is no part of the trace, {_HOW_TO_LEAVE_OUT}"
        )

    def _device_names(self) -> list[str]:
        """Return the name that each member has in the whole trace.

        It is the id within its file. But if every file holds one device, and the ids clash or are
        only the node numbers of waypoint files, each device is named after its file.
        """
        names = [member.name for member in self.members]
        one_in_each_file = len(names) == len(self.steps_s)
        clash = len(set(names)) < len(names)
        if one_in_each_file and (clash or self.traits["waypoints"].has_trait):
            return [member.file_device for member in self.members]
        return names

    def _renamed_segments(self, names: list[str]) -> tuple[Segment, ...]:
        """Return the segments under the `names` that their devices have in the whole trace."""
        new_names = {
            (member.file, member.name): name
            for member, name in zip(self.members, names, strict=True)
        }
        return tuple(
            segment._replace(device=new_names[file, segment.device])
            for file, segment in self.segments
        )

    def _spans(self) -> tuple[Floats, Floats]:
        """Return each member's first and last time."""
        member = np.frombuffer(self.member, np.int32)
        time_s = np.frombuffer(self.time_s)
        first = np.full(len(self.members), np.inf)
        last = np.full(len(self.members), -np.inf)
        np.minimum.at(first, member, time_s)
        np.maximum.at(last, member, time_s)
        return first, last

    def _join_across_midnight(self) -> None:
        """Move times of day to the next day in files that begin after the others' midnight."""
        first, last = self._spans()
        order = np.argsort(first)
        pauses = first[order][1:] - np.maximum.accumulate(last[order])[:-1]
        meet_at_midnight = first.min() + DAY_S - last.max() <= NEAR_MIDNIGHT_S
        if meet_at_midnight and pauses.max(initial=0) > DAY_S / 2:
            later = first <= first[order[pauses.argmax()]]
            time_s = np.frombuffer(self.time_s)
            time_s[later[np.frombuffer(self.member, np.int32)]] += DAY_S
            self.repairs["devices whose clock times were read as after midnight"] = int(later.sum())

    def _refuse_overlaps(self, names: list[str]) -> None:
        """Refuse a device that two files list at the same time: they are different scenes."""
        if len(set(names)) == len(names) or not self.time_s:
            return
        first, last = self._spans()
        files = [member.file for member in self.members]
        spans = sorted(zip(names, first, last, files, strict=True))
        for (name, _, end_s, file), (next_name, start_s, _, next_file) in pairwise(spans):
            if name == next_name and start_s < end_s and not geolife.LAYOUT.fullmatch(file):
                raise InputError(
                    f"{self.path}: {file} and {next_file} both list the device {name!r} over "
                    "the same time. If they are separate scenes, give one of them."
                )
