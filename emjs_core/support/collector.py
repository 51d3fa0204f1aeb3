"""Keeps the garbage collector from walking large libraries again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def exempt_from_collection() -> Iterator[None]:
    """Pause garbage collection in the block, and exempt every object that exists at its end.

    Wrap large imports in it: their objects live as long as the process does.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if enabled:
            gc.enable()


@contextmanager
def collection_paused() -> Iterator[None]:
    """Make many objects with no cycles, which the garbage collector would walk again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
