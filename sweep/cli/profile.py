"""The command that measures users' models. It imports no Ray."""

import re
import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import fmean
from typing import Annotated

import typer

from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_UNITS
from emjs_core.support.progress import Display
from sweep.cli.printing import print_table
from sweep.console.messages import note, stderr, warn
from sweep.processes import CAN_PIN, usable_cores
from sweep.profiling.tables import DeviceTable, ServerTables, missing_facts
from sweep.profiling.tasks import Allocation, ProfilingError
from sweep.profiling.timing import Measurement, Profiler, read_source, slower_on_more_units

FAILED, INTERRUPTED = 1, 130


def profile(
    file: Annotated[Path, typer.Argument(help="A Python file with a function per application.")],
    hardware: Annotated[
        str | None, typer.Option(help="The profile's name for this kind of server.")
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(help="The shares to time, such as 1,2,4. The largest is the whole server."),
    ] = None,
    batch: Annotated[str | None, typer.Option(help="The batch sizes, such as 1,4.")] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The profile to write or update.")
    ] = Path("profile.csv"),
    local: Annotated[
        bool, typer.Option("--local", help="Measure local_ms: this machine is the device.")
    ] = False,
    pin: Annotated[
        bool, typer.Option(help="Hold a share to that many cores. Give --no-pin for a GPU.")
    ] = True,
    repeats: Annotated[
        int, typer.Option(min=2, max=10_000, help="The timings of each allocation.")
    ] = 30,
    timeout: Annotated[
        float, typer.Option(help="The seconds that an allocation may take to set up and time.")
    ] = 300,
) -> None:
    """Time your models on this machine, and write a profile with factors.csv beside it.

    Each public function of FILE is an application. It takes units and batch, sets its model up,
    and returns the call to time.

    \b
    For example:
      emjs profile models.py --hardware cpu --units 1,2 -o profile.csv
    """
    cores = len(usable_cores())
    shares = [cores] if units is None else _counts("--units", units)
    batches = [1] if batch is None else _counts("--batch", batch)
    require(0 < timeout <= 1e6, "--timeout should be above 0, and at most 1,000,000 seconds.")
    require(
        not pin or shares[-1] <= cores,
        f"--units asks for {shares[-1]} cores, and this machine gives {cores}. "
        "If a unit is not a core, give --no-pin.",
    )
    tables: DeviceTable | ServerTables
    if local:
        is_one = hardware is None and batch is None and len(shares) == 1
        require(is_one, "--local takes no --hardware or --batch, and at most one value of --units.")
        tables = DeviceTable(output.expanduser())
    else:
        name = (hardware or "").strip()
        require(name and units, "Give --hardware and --units, as in --hardware cpu --units 1,2.")
        is_plain = name[0].isalnum() and name.isprintable()
        require(is_plain, "--hardware should be a name that begins with a letter or a digit.")
        tables = ServerTables(output.expanduser(), name, with_batch=batch is not None)
    if pin and not CAN_PIN:
        warn("this system cannot hold a process to cores, so only its threads are limited.")

    profiler = Profiler(read_source(file), shares[-1], pin, repeats, timeout)
    measured: dict[Allocation, Measurement] = {}

    def keep(measurement: Measurement) -> None:
        if measurement.allocation not in measured:
            tables.record(measurement)
        measured[measurement.allocation] = measurement

    try:
        with _signals_as_interrupts():
            apps = profiler.applications()
            allocations = [Allocation(a, u, b) for a in apps for u in shares for b in batches]
            tables.check(allocations)
            _measure_all(profiler, allocations, keep)
    except KeyboardInterrupt:
        note(f"Interrupted. Allocations saved in {output}: {len(measured)}.")
        raise typer.Exit(INTERRUPTED) from None
    if measured:
        _print_times(list(measured.values()))
        for text in slower_on_more_units(measured.values()):
            warn(text)
        _say_what_is_next(tables)
    if len(measured) < len(allocations):
        failed = len(allocations) - len(measured)
        warn(f"{failed} of {len(allocations)} allocations failed. Any older times of theirs stay.")
        raise typer.Exit(FAILED)


def _counts(flag: str, text: str) -> list[int]:
    parts = text.split(",")
    are_counts = all(re.fullmatch(r" *[1-9][0-9]{0,8} *", part) for part in parts)
    require(
        are_counts and max(map(int, parts)) <= MAX_UNITS,
        f"{flag} should list whole numbers from 1 to {MAX_UNITS:,}, such as 1,2,4, not {text!r}.",
    )
    return sorted(set(map(int, parts)))


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """Treat being ended like Ctrl-C, so that no child is left running."""
    ending = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # Under `nohup` it stays ignored.
        ending.append(signal.SIGHUP)
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in ending}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _measure_all(
    profiler: Profiler, allocations: list[Allocation], keep: Callable[[Measurement], None]
) -> None:
    total = len(allocations)
    with Display(stderr) as display:
        for done, allocation in enumerate(allocations):
            display.show(f"{done}/{total} allocations, timing {allocation}", done / total)
            try:
                with closing(profiler.measure(allocation)) as measurements:
                    for measurement in measurements:
                        keep(measurement)
                        if doubt := measurement.doubt():
                            warn(doubt)
            except ProfilingError as error:
                warn(f"{allocation} failed: {error}")
        display.show(f"{total}/{total} allocations", 1, is_last=True)


def _print_times(measurements: list[Measurement]) -> None:
    rows = [
        (*each.allocation, each.processing_ms, fmean(each.busy_ms) if each.busy_ms else None)
        for each in measurements
    ]
    print_table(("app", "units", "batch", "alone_ms", "busy_ms"), rows)


def _say_what_is_next(tables: DeviceTable | ServerTables) -> None:
    note(f"The times are in {tables.profile.path}, for scenario.profile.")
    if isinstance(tables, ServerTables):
        note(f"Their noise is in {tables.factors.path}, for execution.factors.")
    missing = missing_facts(tables.profile)
    if missing:
        note("Fill in these columns, on any row of each application that is not built in:")
    for app, facts in missing.items():
        note(f"  {app}: {', '.join(facts)}")
