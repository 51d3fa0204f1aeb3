"""Follows a submitted job's log, across dropped connections."""

import asyncio
import shlex
import time
from typing import Any

from sweep.console.messages import first_line, note, warn

ATTEMPTS = 6
PAUSE_S = 2.0


def follow(client: Any, address: str, job: str) -> bool:
    """Print the job's log to its end, each line once. Return whether it is known to succeed."""
    from ray.job_submission import JobStatus

    log = _Log(client, job)
    unanswered = 0
    warned_at = None
    while True:
        try:
            whole = asyncio.run(log.tail())
            if (status := client.get_job_status(job)).is_terminal():
                if not whole:
                    log.show(client.get_job_logs(job), start=0)
                return bool(status == JobStatus.SUCCEEDED)
            unanswered = 0
        except (RuntimeError, OSError) as error:
            if (unanswered := unanswered + 1) == ATTEMPTS:
                note(
                    f"error: {address} no longer answers ({first_line(error)}). That does not stop "
                    "the job. To follow it again:\n"
                    f"  ray job logs --follow --address {shlex.quote(address)} {job}"
                )
                return False
        if warned_at != log.shown:
            warn("the connection to the job's log was lost. The job goes on; reconnecting.")
            warned_at = log.shown
        time.sleep(PAUSE_S)


class _Log:
    """Ray sends a log from its start each time, so this counts the characters already shown."""

    def __init__(self, client: Any, job: str) -> None:
        self.client = client
        self.job = job
        self.shown = 0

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
