"""LP solutions that sweeps over the same jobsets share, one file per trial."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import require_fields

from emjs_core.lp.relaxation import ENGINE_VERSION, LpSettings, Relaxation
from emjs_core.model.arrays import INSTANCE
from emjs_core.support.files import write_atomically
from sweep.plan.identity import digest
from sweep.plan.work import SavedLps

CACHE_VERSION = 2
_ARRAYS = ("instances", "weights", "prices")


class LpCache:
    """A folder on the driver's disk. Deleting it loses nothing but time."""

    def __init__(self, folder: str, settings: LpSettings) -> None:
        key = digest([CACHE_VERSION, ENGINE_VERSION, settings.gap, settings.time_limit])
        self.folder = Path(folder).expanduser() / f"v{CACHE_VERSION}-{key}"

    def load(self, trial_id: str) -> SavedLps | None:
        """Return a trial's solutions, if any are stored and readable."""
        try:
            with np.load(self.folder / f"{trial_id}.npz", allow_pickle=False) as stored:
                index = json.loads(stored["index"].item())
                solutions = {}
                for number, (key, facts) in enumerate(index["solutions"]):
                    arrays = {name: stored[f"{name}{number}"] for name in _ARRAYS}
                    arrays["instances"] = require_fields(arrays["instances"], INSTANCE)
                    solutions[tuple(key)] = Relaxation(**facts, **arrays)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        return SavedLps(index["jobset_hash"], solutions)

    def save(self, trial_id: str, saved: SavedLps) -> None:
        """Store a trial's solutions."""
        arrays: dict[str, Any] = {}
        listed = []
        for number, (key, relaxation) in enumerate(saved.solutions.items()):
            facts = dict(vars(relaxation))
            arrays |= {f"{name}{number}": facts.pop(name) for name in _ARRAYS}
            listed.append((key, facts))
        index = {"jobset_hash": saved.jobset_hash, "solutions": listed}
        buffer = io.BytesIO()
        np.savez_compressed(buffer, index=json.dumps(index), **arrays)
        write_atomically(self.folder / f"{trial_id}.npz", buffer.getvalue())
