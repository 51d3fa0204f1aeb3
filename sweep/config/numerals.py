"""Undoes YAML 1.1's octal and base-60 numbers: it reads `020` as 16 and `1:30` as 90."""

import re

import yaml

_SUSPECT = re.compile(r"(?<![\w.])0[\d_]|\d:\d")
_OCTAL = re.compile(r"[-+]?0[0-7_]+")
_NUMBERS = ("tag:yaml.org,2002:int", "tag:yaml.org,2002:float")


def in_decimal(text: str) -> str:
    """Return YAML in which `020` is 20 and `1:30` is text, as on the command line.

    `H:MM:SS` under a key in seconds has only one reading, so it stays a number.
    """
    if not _SUSPECT.search(text):
        return text
    edits: dict[int, tuple[int, str]] = {}
    pending = [("", yaml.compose(text, yaml.SafeLoader))]
    seen = set()
    while pending:
        key, node = pending.pop()
        if node is None or id(node) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, yaml.MappingNode):
            pending += [(str(name.value), value) for name, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            pending += [(key, value) for value in node.value]
        elif isinstance(node, yaml.ScalarNode) and node.tag in _NUMBERS and not node.style:
            end = node.end_mark.index
            edits[end - len(node.value)] = end, _spelling(key, node.value)
    pieces = []
    position = 0
    for start, (end, spelling) in sorted(edits.items()):
        pieces += [text[position:start], spelling]
        position = end
    return "".join([*pieces, text[position:]])


def _spelling(key: str, number: str) -> str:
    if _OCTAL.fullmatch(number):
        return str(int(number.replace("_", "")))
    is_duration = key.endswith("_s") and number.count(":") == 2
    return f"'{number}'" if ":" in number and not is_duration else number
