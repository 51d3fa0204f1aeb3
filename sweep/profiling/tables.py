"""Puts measured times in a profile, and their noise in the table of factors beside it."""

import csv
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from emjs_core.support.errors import InputError, require
from emjs_core.support.files import existing_file
from sweep.profiling.sheet import Row, Sheet, Value
from sweep.profiling.tasks import Allocation
from sweep.profiling.timing import Measurement

FACTORS_FILE = "factors.csv"
FACTS = ("deadline_ms", "input_mb", "output_mb", "local_ms", "local_w")
"""A profile states these for each application, beside its times."""


class ServerTables:
    """The profile and the factors, as one kind of hardware is measured."""

    def __init__(self, path: Path, hardware: str, with_batch: bool) -> None:
        require(path.name != FACTORS_FILE, f"{FACTORS_FILE} is for the factors. Give another -o.")
        self.profile = _open(path, "profile")
        self.factors = _open(path.with_name(FACTORS_FILE), "factors")
        self.hardware = hardware
        self.with_batch = with_batch or "batch" in self.profile.positions

    def check(self, allocations: Sequence[Allocation]) -> None:
        """Refuse a profile in which it is unclear where these allocations' times belong."""
        sheet = self.profile
        require(
            all(r.values.get("units") for r in sheet.rows if r.values["hardware"] == self.hardware),
            f"{sheet.path} has rows of {self.hardware!r} with no units. Add their units, or give "
            "another --hardware.",
        )
        own = {position for role, position in sheet.positions.items() if role != "input_mb"}
        for allocation in allocations:
            rows = [row for row in sheet.rows if self._is_of(row, allocation)]
            for position, heading in enumerate(sheet.header):
                texts = {row.texts.get(position, "").strip() for row in rows} - {""}
                require(
                    position in own or len(texts) < 2,
                    f"{sheet.path} has rows for {allocation} that differ in {heading!r}, and one "
                    "time cannot replace them all. Keep one of them, or give another -o.",
                )

    def record(self, measurement: Measurement) -> None:
        """Save an allocation's time and factors, in place of any that it had."""
        allocation = measurement.allocation
        profiled_ms = measurement.processing_ms
        key: dict[str, Value] = {"app": allocation.app, "hardware": self.hardware}
        key |= {"units": allocation.units, "batch": allocation.batch}

        if self.with_batch and "batch" not in self.profile.positions:
            for row in self.profile.rows:
                self.profile.set(row, batch=1)
        rows = [row for row in self.profile.rows if self._is_of(row, allocation)]
        for row in rows:
            self.profile.set(row, processing_ms=profiled_ms)
        if not rows:
            stated = {role: v for role, v in key.items() if role != "batch" or self.with_batch}
            self.profile.append(**stated, processing_ms=profiled_ms)

        self.factors.rows = [row for row in self.factors.rows if not self._is_of(row, allocation)]
        for timing_ms in measurement.alone_ms:
            self.factors.append(**key, factor=timing_ms / profiled_ms)
        self.profile.save()
        self.factors.save()

    def _is_of(self, row: Row, allocation: Allocation) -> bool:
        get = row.values.get
        key = (get("app"), get("units"), get("batch") or 1)
        return get("hardware") == self.hardware and key == allocation


class DeviceTable:
    """The profile, as the device's own times are measured."""

    def __init__(self, path: Path) -> None:
        self.profile = _open(path, "profile")

    def check(self, allocations: Sequence[Allocation]) -> None:
        """Refuse an application that has no row to hold its time."""
        for allocation in allocations:
            require(
                _rows_of(self.profile, allocation.app),
                f"{self.profile.path} has no row for {allocation.app!r}. Measure it on a server "
                "first, and bring that profile to the device.",
            )

    def record(self, measurement: Measurement) -> None:
        """Save an application's `local_ms`, in place of any value or range that it had."""
        rows = _rows_of(self.profile, measurement.allocation.app)
        old = [role for role in _columns_of("local_ms") if role in self.profile.positions]
        for row in rows:
            self.profile.set(row, **dict.fromkeys(old))
        self.profile.set(rows[0], local_ms=measurement.processing_ms)
        self.profile.save()


def missing_facts(profile: Sheet) -> dict[str, list[str]]:
    """Return the columns that are still empty, for each application that has any."""
    has_shares = any(row.values.get("share") is not None for row in profile.rows)
    needed = (*FACTS, "share") if has_shares else FACTS
    stated: dict[str, set[str]] = {}
    for row in profile.rows:
        filled = (role for role, value in row.values.items() if value is not None)
        stated.setdefault(str(row.values["app"]), set()).update(filled)
    missing = {
        app: [fact for fact in needed if roles.isdisjoint(_columns_of(fact))]
        for app, roles in stated.items()
    }
    return {app: facts for app, facts in missing.items() if facts}


def _columns_of(fact: str) -> tuple[str, ...]:
    return fact, f"{fact}_min", f"{fact}_max"


def _rows_of(profile: Sheet, app: str) -> list[Row]:
    return [row for row in profile.rows if row.values["app"] == app]


def _open(path: Path, kind: Literal["profile", "factors"]) -> Sheet:
    """Return a file's sheet, or a new one. A file that cannot be updated safely is refused."""
    nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
    require(nearest == path or nearest.is_dir(), f"{nearest} is not a folder.")
    require(os.access(nearest, os.W_OK), f"{nearest}: no permission to write there.")
    if not path.exists() or not existing_file(path).stat().st_size:
        return Sheet(path)
    try:
        sheet = _read(path, kind)
    except (InputError, csv.Error) as error:
        raise InputError(
            f"{path} cannot be updated, and is left as it is: {error}\n"
            "This command takes no settings for reading. Save the file as plain CSV with the usual "
            "headings, or give -o a file in another folder."
        ) from None
    require(
        not any(row.values.get("mode") for row in sheet.rows),
        f"{path} has modes, and is left as it is: a measured time does not say which mode it is "
        "of. Give -o a file in another folder, and copy the times from there.",
    )
    return sheet


def _read(path: Path, kind: Literal["profile", "factors"]) -> Sheet:
    # The readers are imported here, so that a machine without their libraries can start a profile.
    from emjs_core.reading.inputs.factors import SCHEMA as FACTORS
    from emjs_core.reading.inputs.profile_table import SCHEMA as PROFILE
    from emjs_core.reading.pipeline import read_cells
    from emjs_core.reading.tables.options import TableOptions

    if kind == "profile":
        cells = read_cells(path, PROFILE, TableOptions("scenario.profile_"), "measurement")
    else:
        keys = [PROFILE.role(name) for name in ("app", "hardware", "units", "batch")]
        schema = replace(FACTORS, roles=[*FACTORS.roles, *keys])
        cells = read_cells(path, schema, TableOptions("execution.factors_"), "factor")
    sheet = Sheet.of(cells)
    if cells.doubts:  # A column's unit is unclear, so new values might not match the old.
        raise InputError(cells.doubts[0])
    return sheet
