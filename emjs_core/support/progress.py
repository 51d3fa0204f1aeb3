"""Long work shows its progress: as a bar on a terminal, and as an occasional line in a log.

Code that does the work only calls `report`. Whoever started it chooses `shown` or `logged`.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

LOG_EVERY_S = 20.0
EVERY_S = 1.0
"""A watcher hears of progress at most this often, and not at all of work that is over sooner."""

Watcher = Callable[[str, float], None]
_watchers: list[Watcher] = []


def report(task: str, share: float) -> None:
    """Tell whoever watches what share of a task is done."""
    for watcher in _watchers:
        watcher(task, share)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    """Pass on to `watcher` what is reported meanwhile."""
    told = time.monotonic()

    def now_and_then(task: str, share: float) -> None:
        nonlocal told
        if time.monotonic() - told >= EVERY_S:
            watcher(task, share)
            told = time.monotonic()

    _watchers.append(now_and_then)
    try:
        yield
    finally:
        _watchers.remove(now_and_then)


class Display:
    """Shows progress on stderr while it is entered. On a terminal's `console` it draws a bar."""

    def __init__(self, console: "Console | None" = None) -> None:
        self._console = console
        self._bar: Progress | None = None
        self._logged = time.monotonic()

    def __enter__(self) -> Self:
        if self._console and self._console.is_terminal:
            from rich.progress import BarColumn, Progress, TextColumn

            columns = BarColumn(), TextColumn("{task.description}", markup=False)
            self._bar = Progress(
                *columns, console=self._console, redirect_stdout=sys.stdout.isatty()
            )
            self._task = self._bar.add_task("starting", total=1)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(self, text: str, share: float, is_last: bool = False) -> None:
        """Show what share is done. A log gets `text` now and then, and always if it `is_last`."""
        if self._bar:
            self._bar.update(self._task, completed=share, description=text)
        elif is_last or time.monotonic() - self._logged >= LOG_EVERY_S:
            print(text, file=sys.stderr, flush=True)
            self._logged = time.monotonic()


@contextmanager
def progress(task: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that the caller tells how many items are done."""
    with Display(_terminal()) as display:
        yield lambda done: display.show(f"{task}: {done:,}/{total:,}", done / total)


@contextmanager
def shown() -> Iterator[None]:
    """Show what is reported meanwhile. Work that is over within a second gets no bar."""
    display = Display(_terminal())
    started = False

    def show(task: str, share: float) -> None:
        nonlocal started
        if not started:
            held.enter_context(display)
            started = True
        display.show(f"{task}: {share:.0%}", share)

    with ExitStack() as held, watched(show):
        yield


@contextmanager
def logged(subject: str) -> Iterator[None]:
    """Log what is reported meanwhile. It draws no bar, so it can run beneath another's."""
    display = Display()
    with watched(lambda task, share: display.show(f"{subject}: {task} {share:.0%}", share)):
        yield


def _terminal() -> "Console | None":
    if not sys.stderr.isatty():
        return None
    from rich.console import Console

    return Console(stderr=True)
