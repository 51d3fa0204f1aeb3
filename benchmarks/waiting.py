"""An algorithm here only waits, so that two cores can hold many workers."""

import os
import time
from pathlib import Path

from emjs_core import OfflineAlgorithm


class Waiting(OfflineAlgorithm):
    """It notes the time and waits 1 s. No worker has a second trial before all have had one."""

    log: str = ""
    workers: int = 1

    def solve(self, context: object) -> list:
        """Offload nothing."""
        own = Path(self.log, f"{os.getpid()}.starts")
        if own.exists() and not (ready := own.with_suffix(".ready")).exists():
            ready.touch()
            while len(list(own.parent.glob("*.ready"))) < self.workers:
                time.sleep(0.1)
        with own.open("a") as file:
            print(time.time(), file=file)
        time.sleep(1)
        return []
