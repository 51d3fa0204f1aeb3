"""Long work reports its progress, which is a bar on a terminal and an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

LOG_EVERY_S = 10.0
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


@contextmanager
def shown() -> Iterator[None]:
    """Show on stderr what is reported meanwhile, one task at a time."""
    current: dict[str, Callable[[int], None]] = {}

    def show(task: str, share: float) -> None:
        if task not in current:
            bar.close()
            current.clear()
            current[task] = bar.enter_context(progress(f"{task}, in per cent", 100))
        current[task](int(100 * share))

    with ExitStack() as bar, watched(show):
        yield


@contextmanager
def progress(task: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that the caller tells how many items are done."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            row = bar.add_task(task, total=total)
            yield lambda done: bar.update(row, completed=done)
        return
    logged = time.monotonic()

    def log(done: int) -> None:
        nonlocal logged
        if time.monotonic() - logged >= LOG_EVERY_S:
            print(f"{task}: {done:,}/{total:,}", file=sys.stderr)
            logged = time.monotonic()

    yield log
