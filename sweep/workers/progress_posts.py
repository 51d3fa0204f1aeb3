"""Workers post how far their long trials are, in Ray's key-value store, for the driver to show."""

import os
import time
from contextlib import suppress
from typing import Any

PATIENCE_S = 4.0
"""A trial posts nothing until it has run this long, so short ones cost Ray nothing."""
_NAMESPACE = b"emjs-progress"


class ProgressPost:
    """What one worker has posted about its trial. A post that fails is not worth a trial."""

    def __init__(self) -> None:
        self._since = time.monotonic()
        self._key = b""

    def post(self, text: str) -> None:
        """Replace the last post."""
        if time.monotonic() - self._since > PATIENCE_S:
            with suppress(Exception):
                self._key = self._key or _prefix() + os.urandom(8).hex().encode()
                _store()._internal_kv_put(self._key, text.encode(), namespace=_NAMESPACE)

    def clear(self) -> None:
        """Take down any post."""
        if self._key:
            with suppress(Exception):
                _store()._internal_kv_del(self._key, namespace=_NAMESPACE)


def posts(most: int) -> list[str]:
    """Return some of what this driver's workers have posted."""
    with suppress(Exception):
        keys = sorted(_store()._internal_kv_list(_prefix(), namespace=_NAMESPACE))[:most]
        texts = (_store()._internal_kv_get(key, namespace=_NAMESPACE) for key in keys)
        return [text.decode() for text in texts if text]
    return []


def _prefix() -> bytes:
    import ray

    return f"{ray.get_runtime_context().get_job_id()}/".encode()


def _store() -> Any:
    from ray.experimental import internal_kv

    return internal_kv
