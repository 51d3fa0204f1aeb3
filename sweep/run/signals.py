"""Turns Ctrl-C and SIGTERM into a request to stop, so that no write is cut short."""

import signal
from types import TracebackType
from typing import Any, Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interruption:
    """While entered, records the first signal in `signal`."""

    def __init__(self) -> None:
        self.signal: int | None = None

    def __enter__(self) -> Self:
        self._previous = {number: signal.getsignal(number) for number in _SIGNALS}
        self.arm()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def arm(self) -> None:
        """Take the signals, again if Ray has taken them since."""
        for number in _SIGNALS:
            signal.signal(number, self._record)

    def _record(self, number: int, _: Any) -> None:
        self.signal = self.signal or number
