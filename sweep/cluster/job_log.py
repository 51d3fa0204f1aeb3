"""Follows a submitted job's log, across dropped connections."""

import asyncio
import shlex
import time
from typing import Any

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_fixed

from sweep.console.messages import first_line, note, warn

ATTEMPTS = 6
PAUSE_S = 2.0


def follow(client: Any, address: str, job: str) -> bool:
    """Print the job's log to its end, each line once. Return whether it is known to succeed."""
    from ray.job_submission import JobStatus

    log = _Log(client, job)

    def read_on() -> JobStatus:
        """Show the log until it ends or the connection drops, and return the job's status."""
        whole = asyncio.run(log.tail())
        status = client.get_job_status(job)
        if status.is_terminal() and not whole:
            log.show(client.get_job_logs(job), start=0)
        return status

    retrying = Retrying(
        retry=retry_if_exception_type((RuntimeError, OSError)),
        stop=stop_after_attempt(ATTEMPTS),
        wait=wait_fixed(PAUSE_S),
        before_sleep=lambda _: log.warn_of_loss(),
        reraise=True,
    )
    try:
        status = retrying(read_on)
        while not status.is_terminal():
            log.warn_of_loss()
            time.sleep(PAUSE_S)
            status = retrying(read_on)
    except (RuntimeError, OSError) as error:
        note(
            f"error: {address} no longer answers ({first_line(error)}). That does not stop "
            "the job. To follow it again:\n"
            f"  ray job logs --follow --address {shlex.quote(address)} {job}"
        )
        return False
    return bool(status == JobStatus.SUCCEEDED)


class _Log:
    """Ray sends a log from its start each time, so this counts the characters already shown."""

    def __init__(self, client: Any, job: str) -> None:
        self.client = client
        self.job = job
        self.shown = 0
        self._warned_at: int | None = None

    def warn_of_loss(self) -> None:
        """Say that the connection was lost, unless nothing has been shown since the last time."""
        if self._warned_at != self.shown:
            warn("the connection to the job's log was lost. The job goes on; reconnecting.")
            self._warned_at = self.shown

    async def tail(self) -> bool:
        """Show the log as it grows. Return whether the server ended it in good order."""
        received = 0
        try:
            async for text in self.client.tail_job_logs(self.job):
                self.show(text, received)
                received += len(text)
        except Exception:  # Ray and its HTTP library raise many kinds; the job's status decides.
            return False
        return True

    def show(self, text: str, start: int) -> None:
        print(text[self.shown - start :], end="", flush=True)
        self.shown = max(self.shown, start + len(text))
