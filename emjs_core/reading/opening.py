"""Opening a user's file, gzipped or not, and looking at its start to tell its format."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from emjs_core.support.errors import InputError
from emjs_core.support.files import as_text

HEAD_BYTES = 2**14


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, gzipped or not. A damaged one is reported as bad input."""
    with path.open("rb") as file:
        zipped = file.peek(2).startswith(b"\x1f\x8b")
        try:
            yield io.BufferedReader(gzip.GzipFile(fileobj=file)) if zipped else file
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path} is damaged or cut short: {error}") from None


def head_text(start: bytes) -> str:
    """Return a file's first bytes as text, for telling its format."""
    return as_text(io.BytesIO(start), errors="ignore").read()
