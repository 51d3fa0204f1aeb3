"""`make docs` rewrites the manual's lists of keys, measures and algorithms from the code.

A list stands between `<!-- generated: NAME -->` and `<!-- end -->`. A key's description is the
comment on its line in `conf/`, and an algorithm's is the first line of its docstring.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from emjs_core.algorithms import registry
from emjs_core.plugins import classes
from sweep.analysis.measures.catalogue import CATALOGUE
from sweep.analysis.measures.measure import OUTCOMES, WEIGHTS

ROOT = Path(__file__).parents[1]
CONF = ROOT / "conf"
KEY_FILES = {
    "": ("config.yaml", "algorithm/paper.yaml"),
    "scenario": ("scenario/small.yaml", "scenario/base.yaml"),
    "workload": ("workload/default.yaml",),
    "execution": ("execution/noisy.yaml",),
    "cluster": ("cluster/local.yaml",),
    "tracking": ("tracking/local.yaml",),
}
"""The files that together hold every key of a group."""

_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_KEY = re.compile(r"(?P<indent> *)(?P<name>\w+):(?P<default>[^#]*)(?:# (?P<comment>.*))?")


def described_keys(path: Path) -> Iterator[tuple[str, str, str]]:
    """Yield each dotted key in a config file, with its default and its comment."""
    parents: list[str] = []
    for line in path.read_text().splitlines():
        if not (found := _KEY.fullmatch(line)) or found["name"] == "defaults":
            continue
        parents = [*parents[: len(found["indent"]) // 2], found["name"]]
        if default := found["default"].strip():
            if not found["comment"]:
                raise ValueError(f"{path}: describe {found['name']} in a comment on its line.")
            yield ".".join(parents), default.replace(", ", ","), found["comment"]


def keys() -> Iterator[str]:
    """Yield the list of config keys, group by group."""
    for group, files in KEY_FILES.items():
        yield f"## {group.capitalize() or 'General'}\n"
        for name in [group] if group else ["experiment", "algorithm"]:
            presets = sorted(path.stem for path in (CONF / name).glob("*.yaml"))
            listed = ", ".join(f"`{preset}`" for preset in presets if preset != "base")
            yield f"Presets of `{name}`: {listed}.\n"
        for file in files:
            for key, default, comment in described_keys(CONF / file):
                yield f"- `{f'{group}.{key}'.lstrip('.')}={default}`: {comment}"
        yield ""


def algorithms() -> Iterator[str]:
    """Yield the list of built-in algorithms, with their parameters' defaults."""
    for name in registry.BUILT_IN:
        algorithm = registry.create(name)
        kind = registry.kind_text(registry.find(name))
        summary = (algorithm.__doc__ or "").strip().splitlines()[0]
        defaults = [
            f"`{key}={value if isinstance(value, str) else json.dumps(value)}`"
            for key, value in classes.parameters(algorithm).items()
        ]
        yield f"- **`{name}`** ({kind}). {summary} {', '.join(defaults)}".rstrip()


def measures() -> Iterator[str]:
    """Yield the catalogue of measures."""
    for measure in CATALOGUE.values():
        facts = [measure.unit, measure.better and f"{measure.better} is better"]
        needs = " and ".join(need.what for need in measure.needs if need not in (OUTCOMES, WEIGHTS))
        line = f"- **`{measure.name}`** ({'; '.join(filter(None, facts))}). {measure.description}"
        yield f"{line} It needs {needs}." if needs else line


LISTS = {"keys": keys, "algorithms": algorithms, "measures": measures}


def pages() -> list[Path]:
    """Return every page of the manual."""
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def refreshed(text: str) -> str:
    """Return a page with its generated lists as the code has them now."""

    def fill(block: re.Match[str]) -> str:
        lines = "\n".join(LISTS[block[2]]()).strip()
        return f"{block[1]}{lines}\n{block[3]}"

    return _BLOCK.sub(fill, text)


if __name__ == "__main__":
    for page in pages():
        page.write_text(refreshed(page.read_text()))
