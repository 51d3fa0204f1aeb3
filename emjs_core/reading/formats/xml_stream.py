"""XML read as a stream, with no entities and a limit on its depth."""

import re
from pathlib import Path
from typing import IO, NoReturn
from xml.parsers import expat

from emjs_core.support.errors import InputError
from emjs_core.support.limits import MAX_TRACE_BYTES, MAX_XML_DEPTH

_ROOT = re.compile(r"\s*(?:(?><\?.*?\?>|<!--.*?-->|<![^>]*>)\s*)*+<(?:[\w.-]+:)?([\w.-]+)", re.S)


def root_tag(head: str) -> str | None:
    """Return the first element of a file that begins with `head`, without its namespace."""
    match = _ROOT.match(head)
    return match[1] if match else None


def is_xml(head: str) -> bool:
    """Return whether a file begins as XML does, and as no table with headings like `<x>` would."""
    return bool(root_tag(head)) and any(sign in head for sign in ("<?xml", "</", "/>"))


class XmlStream:
    """Calls `start` and `end` for each element. `open_tags` ends with that element's tag."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.open_tags: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = lambda *_: self.refuse("XML entities are not allowed.")

    def parse(self, file: IO[bytes]) -> None:
        """Go through the whole file."""
        try:
            for block in iter(lambda: file.read(2**20), b""):
                self.parser.Parse(block, False)
                if file.tell() > MAX_TRACE_BYTES:
                    self.refuse(f"past the limit of {MAX_TRACE_BYTES >> 30} GB.")
            self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            self.refuse(f"not well-formed XML, or cut short ({expat.ErrorString(error.code)}).")
        except InputError:
            raise
        except (LookupError, ValueError) as error:
            self.refuse(f"{error}. Save the file as UTF-8.")

    def refuse(self, problem: str) -> NoReturn:
        """Raise the error for the current line."""
        raise InputError(f"{self.path}, line {self.parser.CurrentLineNumber}: {problem}") from None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Take an opening tag. A missing attribute or a bad number is reported for it."""

    def end(self, tag: str) -> None:
        """Take a closing tag."""

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.open_tags.append(tag)
        if len(self.open_tags) > MAX_XML_DEPTH:
            self.refuse(f"nested more than {MAX_XML_DEPTH} levels deep.")
        try:
            self.start(tag, attributes)
        except KeyError as error:
            self.refuse(f"<{tag}> has no attribute {error}.")
        except InputError:
            raise
        except ValueError as error:
            self.refuse(f"<{tag}> has a bad number ({error}).")

    def _end(self, tag: str) -> None:
        self.end(tag)
        self.open_tags.pop()
