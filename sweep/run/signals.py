"""Turns Ctrl-C and SIGTERM into a request to stop, so that no write is cut short."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import Any, Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interruption:
    """While entered, records the first signal in `signal`."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._raises = False

    def __enter__(self) -> Self:
        # Only the main thread can take signals. In another, the caller keeps them.
        is_main = threading.current_thread() is threading.main_thread()
        self._previous = {number: signal.getsignal(number) for number in _SIGNALS if is_main}
        self.arm()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def arm(self) -> None:
        """Take the signals, again if Ray has taken them since."""
        for number in self._previous:
            signal.signal(number, self._record)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Let a signal raise `KeyboardInterrupt` in the block, which must write nothing."""
        self._raises = True
        try:
            if self.signal:
                raise KeyboardInterrupt
            yield
        finally:
            self._raises = False

    def _record(self, number: int, _: Any) -> None:
        self.signal = self.signal or number
        if self._raises:
            self._raises = False
            raise KeyboardInterrupt
