"""A sweep's folder, on a disk or in an S3 bucket. Files appear whole or not at all."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote

import pyarrow.fs as arrow_fs
from tenacity import RetryError, Retrying, retry_if_exception, stop_after_attempt

from emjs_core.support.errors import InputError, require
from emjs_core.support.files import write_atomically
from sweep.console.redaction import redact
from sweep.store.folder.bucket import open_bucket

T = TypeVar("T")
READ_ATTEMPTS = 20
_HIDDEN = re.compile(r"\..*|Thumbs\.db|desktop\.ini", re.DOTALL)


class Folder:
    """Files by their path below the folder."""

    def __init__(self, location: str) -> None:
        scheme, separator, rest = location.partition("://")
        self.remote = bool(separator) and scheme != "file"
        if self.remote:
            require(scheme == "s3", f"{location}: a sweep lives in a folder or at an s3:// URI.")
            self.filesystem, self.root = open_bucket(location)
        else:
            self.filesystem = arrow_fs.LocalFileSystem()
            self.root = os.path.abspath(
                os.path.expanduser(unquote(rest) if separator else location)
            )
        self.name = redact(location)

    def __str__(self) -> str:
        return self.name

    def path(self, name: str) -> str:
        """Return a file's path on `filesystem`."""
        return f"{self.root}/{name}"

    def names(self, subfolder: str = "", hidden: bool = False) -> list[str]:
        """Return the names in a subfolder, in order; none if it does not exist.

        Unless `hidden` ones are wanted, this leaves out drafts and what file managers leave behind.
        """
        selector = arrow_fs.FileSelector(self.path(subfolder).rstrip("/"), allow_not_found=True)
        names = sorted(entry.base_name for entry in self.filesystem.get_file_info(selector))
        return [name for name in names if hidden or not _HIDDEN.fullmatch(name)]

    def read(self, name: str) -> bytes | None:
        """Return a file's content, or `None` if there is no such file."""
        try:
            with self.filesystem.open_input_stream(self.path(name), compression=None) as stream:
                return bytes(stream.read())
        except (FileNotFoundError, NotADirectoryError):
            return None

    def read_as(self, name: str, parse: Callable[[bytes], T]) -> T | None:
        """Return a file as `parse` reads it, or `None` if there is no such file.

        An object that is replaced during a read comes back cut. So the `InputError` of `parse`
        stands only if the same bytes come twice.
        """
        contents: list[bytes] = []

        def read_and_parse() -> T | None:
            data = self.read(name)
            if data is None:
                return None
            contents[:] = [*contents[-1:], data]
            return parse(data)

        def may_be_cut(error: BaseException) -> bool:
            came_twice = len(contents) == 2 and contents[0] == contents[1]
            return isinstance(error, InputError) and not came_twice

        retrying = Retrying(
            retry=retry_if_exception(may_be_cut), stop=stop_after_attempt(READ_ATTEMPTS)
        )
        try:
            return retrying(read_and_parse)
        except RetryError:
            raise OSError(
                f"{self}/{name} was replaced during each of {READ_ATTEMPTS} reads."
            ) from None

    def write(self, name: str, data: bytes) -> None:
        """Create or replace a file."""
        if not self.remote:
            return write_atomically(self.path(name), data)
        with self.filesystem.open_output_stream(self.path(name), compression=None) as stream:
            stream.write(data)

    def delete(self, name: str) -> None:
        """Remove a file that exists."""
        self.filesystem.delete_file(self.path(name))

    def remove_drafts(self) -> None:
        """Remove what a killed writer left half written."""
        for draft in () if self.remote else Path(self.root).rglob(".*.draft"):
            draft.unlink(missing_ok=True)
