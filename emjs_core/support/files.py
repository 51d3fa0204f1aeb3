"""Finding, decoding and safely writing users' files."""

import errno
import io
import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from emjs_core.support.errors import InputError, require, suggest
from emjs_core.support.limits import MAX_DOCUMENT_BYTES, MAX_TRACE_BYTES

PathLike = str | os.PathLike[str]
NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
"""`flock` fails with one of these on a file system that has no locks."""


def existing_file(path: PathLike, max_bytes: int = MAX_TRACE_BYTES) -> Path:
    """Return `path` if it is a file within the limit. A missing one's error names a neighbour."""
    path = Path(path).expanduser()
    require(not path.is_dir(), f"{path} is a folder; give a file.")
    if not path.exists():
        raise InputError(f"{path}: no such file. {nearest_path(path)}".rstrip())
    require(os.access(path, os.R_OK), f"{path}: no permission to read it.")
    limit = f"{max_bytes >> 30} GB" if max_bytes >> 30 else f"{max_bytes >> 20} MB"
    require(path.stat().st_size <= max_bytes, f"{path} is larger than the limit of {limit}.")
    return path


def nearest_path(path: Path) -> str:
    """Return a sentence that suggests a replacement for the first missing part of `path`."""
    while not path.parent.is_dir() and path != path.parent:
        path = path.parent
    names = sorted(entry.name for entry in path.parent.glob("[!.]*"))
    return suggest(path.name, names) if names else ""


def as_text(
    file: IO[bytes], code_page: str | None = None, errors: str = "strict", newline: str | None = ""
) -> io.TextIOWrapper:
    """Return a stream of bytes as a stream of text. This is the one place that decodes.

    Without a `code_page` the text is Unicode. The standard library tells UTF-8, UTF-16 and UTF-32
    apart by the first four bytes, by a rule that suits any text and not only JSON.
    """
    first_bytes = file.read(4)
    file.seek(0)
    return io.TextIOWrapper(file, code_page or json.detect_encoding(first_bytes), errors, newline)


def read_text(path: PathLike) -> str:
    """Return the text of a document in any Unicode encoding."""
    path = existing_file(path, MAX_DOCUMENT_BYTES)
    data = path.read_bytes()
    try:
        return as_text(io.BytesIO(data)).read()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save it as UTF-8.") from None


def parse_json(text: str, source: str) -> Any:
    """Parse JSON, refusing repeated keys and deep nesting. `source` names the text in errors."""
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(
            f"{source}: nested too deeply; no format here has over 6 levels."
        ) from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        owner = f"the object with id {members['id']!r}" if "id" in members else "one object"
        raise ValueError(f"the key {repeated!r} stands twice in {owner}.")
    return members


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Let an error of the block name `path`. The system names no file when a disk is full."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or os.fspath(path)
        raise


def write_atomically(path: PathLike, data: bytes) -> None:
    """Write `data` so that readers and crashes see the old file or the new one, never a part."""
    path = Path(path)
    if path.exists() and not path.is_file():
        with writing(path):
            path.write_bytes(data)  # A pipe or a device cannot be replaced.
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        with writing(path), draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
