"""Where a plug-in's class comes from, in a form that can be hashed and sent to a worker."""

import hashlib
import re
from collections.abc import Callable, Mapping
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from emjs_core.plugins.loading import own_modules
from emjs_core.support.errors import require
from emjs_core.support.files import read_text


class Kind(NamedTuple):
    """A kind of plug-in: an algorithm, a generator or a measure."""

    noun: str
    bases: tuple[type, ...]
    definition: str
    """What a file should define, in words."""
    adapt: Callable[[type], type | None] | None = None
    """Turns a class with none of the `bases` into one of this kind, if it can serve as one."""


class Source(NamedTuple):
    """A source says where a plug-in's class comes from, and can travel to a worker."""

    kind: Kind
    name: str
    location: str
    """This is `module:Class` or, for a user's file, its path and, if given, `:Class`."""
    code: str | None = None
    """This is the text of a user's file."""
    modules: tuple[tuple[str, str], ...] = ()
    """The file imports these modules from its own folder. Each is a path from there and a text."""
    is_built_in: bool = False

    @property
    def path(self) -> str | None:
        """Return the user's file, if the class comes from one."""
        return None if self.code is None else split_location(self.location)[0]

    @property
    def texts(self) -> dict[str, str]:
        """Return all of the user's code, by path."""
        if self.path is None or self.code is None:
            return {}
        folder = Path(self.path).parent
        return {self.path: self.code} | {str(folder / path): text for path, text in self.modules}


def file_source(kind: Kind, location: str, name: str | None = None) -> Source:
    """Return the source at `FILE.py` or `FILE.py:Class`. By default it is named after the file."""
    path, _ = split_location(location)
    require(path, f"the {kind.noun} {location!r} should be FILE.py or FILE.py:Class.")
    code = read_text(path)
    modules = tuple(own_modules(path, code).items())
    return Source(kind, name or Path(path).stem, location, code, modules)


def source_among(kind: Kind, texts: Mapping[str, str], name: str, version: str) -> Source | None:
    """Return the source with these `texts` whose digest is in `version`. No code is run."""
    for path, code in texts.items():
        folder = Path(path).parent
        modules = sorted(
            (Path(other).relative_to(folder).as_posix(), text)
            for other, text in texts.items()
            if other != path and Path(other).is_relative_to(folder)
        )
        for class_name in re.findall(r"\bclass\s+(\w+)", code):
            if code_digest(class_name, code, *chain(*modules)) in version:
                return Source(kind, name, f"{path}:{class_name}", code, tuple(modules))
    return None


def split_location(location: str) -> tuple[str, str]:
    """Return the parts of `FILE.py` or `FILE.py:Class`; of anything else, two empty strings."""
    match = re.fullmatch(r"(.*\.py)(?::(.*))?", location)
    return (match[1], match[2] or "") if match else ("", "")


def code_digest(*texts: str) -> str:
    """Return a short hash of some code, whichever line ends it was saved with."""
    return hashlib.sha256("".join(texts).replace("\r\n", "\n").encode()).hexdigest()[:12]
