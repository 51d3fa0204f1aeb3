"""Units, and the one place that reads which of them a heading or a cell states.

In a table of units, the first is the base unit, and each number says how many of that unit make
one of the base unit. The unit `""` means that a heading need not state any.
"""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

SECONDS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "minutes": 1 / 60, "hours": 1 / 3600}
"""Every conversion of time derives from this one table of units."""
TICK_UNITS = ("ms", "s", "us", "ns")
"""Short durations and the setting `time_unit` may be in these units."""
MILLISECONDS = {unit: SECONDS[unit] / SECONDS["ms"] for unit in TICK_UNITS}
LONG_MILLISECONDS = MILLISECONDS | {"minutes": 1 / 60_000, "hours": 1 / 3_600_000}
MEGABYTES = {"mb": 1.0, "kb": 1e3, "bytes": 1e6, "mib": 1e6 / 2**20, "kib": 1e6 / 2**10}
MEGABYTES |= {"gb": 1e-3, "gib": 1e6 / 2**30, "kbit": 8e3, "mbit": 8.0}
MEGABYTES_A_SECOND = {"mb_s": 1.0, "mbit_s": 8.0, "gbit_s": 8e-3, "kbit_s": 8e3, "bit_s": 8e6}
MEGABYTES_A_SECOND |= {"gbyte_s": 1e-3, "kbyte_s": 1e3, "byte_s": 1e6, "": 1.0}
MEGAHERTZ = {"mhz": 1.0, "khz": 1e3, "ghz": 1e-3, "hz": 1e6, "": 1.0}
WATTS = {"w": 1.0, "kw": 1e-3, "mw": 1e3}
RATIO = {"": 1.0, "ratio": 1.0, "percent": 100.0}

RATE = "a rate"
MONEY = "money"
_A_SECOND = "_(per_)?(s|secs?|second)"
UNIT_WORDS = {
    "mb_s": f"(mb|m(ega)?_?bytes?){_A_SECOND}",
    "gbyte_s": f"g(iga)?_?bytes?{_A_SECOND}",
    "kbyte_s": f"k(ilo)?_?bytes?{_A_SECOND}",
    "mbit_s": f"mbps|m(ega)?_?bits?{_A_SECOND}",
    "gbit_s": f"gbps|g(iga)?_?bits?{_A_SECOND}",
    "kbit_s": f"kbps|k(ilo)?_?bits?{_A_SECOND}",
    "byte_s": f"bytes?{_A_SECOND}",
    "bit_s": f"bps|bits?{_A_SECOND}",
    RATE: (
        "per_(ms|s|secs?|second|min|minute|h|hr|hour|day|mo|month|year)|[fiqrt]ps|tbps"
        "|([kmgt]i?_?(b|bytes|bits?)|imgs?|images|frames|reqs?|requests|samples|tokens|inf|it)_s"
    ),
    "ms": "ms|msecs?|millis(econds?)?",
    "us": "us|μs|usecs?|micros(econds?)?",
    "ns": "ns|nsecs?|nanos(econds?)?",
    "mb": "mb|m(ega)?_?bytes?",
    "kb": "k_?b|k(ilo)?_?bytes?",
    "gb": "gb|g(iga)?_?bytes?",
    "kib": "ki_?b",
    "mib": "mi_?b",
    "gib": "gi_?b",
    "bytes": "n?bytes?|octets?|^b$",
    "kbit": "k(ilo)?_?bits?",
    "mbit": "m(ega)?_?bits?",
    "gbit": "g(iga)?_?bits?",
    "mhz": "mhz",
    "khz": "k_?hz",
    "ghz": "ghz",
    "hz": "hz",
    "energy": "[km]?_?wh|[km]_?j|joules?|^j$",
    "kw": "k_?w|kilo_?watts?",
    "mw": "m_?w|milli_?watts?",
    "percent": "percent(age)?|per_cent|pct",
    MONEY: "usd|eur|gbp|chf|jpy|cny|rmb|inr|cad|aud|currency",
    "a length": "km|met(er|re)s|miles|^m$",
    "a count": "bits|tokens|pixels|px|cycles|[kmgt]?flops?|tops|^(slots|ticks|frames)$",
    "another unit": "d_?bm?|tb|megawatts|btu|^(days?|d|weeks?|k|c|v|va|a)$",
    "s": "s|secs?|seconds?",
    "hours": "hours?|hrs?|^h$",
    "minutes": "mins?|minutes?",
    "w": "w|watts?",
    "ratio": "ratio|^x$",
}
"""Text states a unit with these words. Each unit comes before those that are parts of it, as `s` is
of `MB/s`. Words between `^` and `$` count only alone, in brackets or in a cell. Entries that no
table lists are there to keep a column from a role of another dimension."""

_CASED_SPELLINGS = (
    (r"([kKMGT]i?|(?<![A-Za-z]))B(ps|[/_ ][sS](ec(ond)?)?)(?![a-z])", r" \1bytes per s "),
    (r"([KMGT]|k(?=b/))b[/_ ]s(ec(ond)?)?(?![a-z])", r" \1bits per s "),
    (r"(?<![A-Z_])MW\b", " megawatts "),
    (r"(?<=[a-z])(?=[A-Z])", " "),
    (r"(?i)^(time[a-z]*?)([mun]s|(milli|micro|nano)s(econds?)?|minutes|hours)$", r"\1 \2"),
    (r"/", " per "),
    (r"%", " percent "),
    (r"[$€£¥₹]", " currency "),
    ("\N{MULTIPLICATION SIGN}", "x"),
)
"""These are spelt out before case and signs are lost. Only its case tells `Gb/s` from `GB/s`."""
_BRACKETS = r"[(\[]([^()\[\]]*)[)\]]"
_ORDINARY_WORDS = ("s", "us", "minutes", "w", "ratio")
"""Outside brackets, these may be no unit at all, as in `latency_min` or `price_us`."""


def stated_unit(heading: str, units: Collection[str]) -> str | None:
    """Return the one of `units` that a heading states, as in `Size (kB)` or `timeMs`."""
    stated = _units_in_heading(heading)
    if RATE in stated and RATE not in units:
        return None
    # A link's `Mbit` is short for `Mbit/s`.
    stated += tuple(f"{unit}_s" for unit in stated if unit.endswith("bit"))
    return next((unit for unit in stated if unit in units), None)


def foreign_unit(heading: str, units: Collection[str]) -> str | None:
    """Return what a heading clearly states in place of one of `units`, as `FPS` does for a time."""
    if stated_unit(heading, units):
        return None
    in_brackets = _units_in_brackets(heading)
    clear = (u for u in _units_in_heading(heading) if u in in_brackets or u not in _ORDINARY_WORDS)
    return next(clear, None)


def states_nothing(heading: str) -> bool:
    """Return whether a heading has no unit, and no brackets that may hold an unknown one."""
    return not _units_in_heading(heading) and not re.search(_BRACKETS, heading)


def unit_called(text: str) -> str | None:
    """Return the unit that `text` spells with nothing else, such as the `W` of a cell `140 W`."""
    units, rest = _split(text, alone=True)
    return units[0] if len(units) == 1 and not rest else None


def with_plain_unit(heading: str) -> str:
    """Return a heading with its one unit last, and by its name: `Rate (Mbps)` is `rate_mbit_s`."""
    units, rest = _split(heading, alone=False)
    if not units and _units_in_brackets(heading):
        units = _units_in_brackets(heading)
        rest = _split(re.sub(_BRACKETS, "", heading), alone=False)[1]
    return f"{rest}_{units[0]}" if rest and len(units) == 1 else ""


def _units_in_heading(heading: str) -> tuple[str, ...]:
    return _units_in_brackets(heading) or _split(heading, alone=False)[0]


def _units_in_brackets(heading: str) -> tuple[str, ...]:
    texts = re.findall(_BRACKETS, heading[:100])
    return tuple(unit for text in texts for unit in _split(text, alone=True)[0])


@lru_cache(maxsize=4096)
def _split(text: str, alone: bool) -> tuple[tuple[str, ...], str]:
    """Return the units in some text, and its other words joined by `_`."""
    text = unicodedata.normalize("NFKC", text[:100])
    for pattern, spelling in _CASED_SPELLINGS:
        text = re.sub(pattern, spelling, text)
    words = re.sub(r"[\W_]+", "_", text.casefold()).strip("_")
    if not alone:
        words = f"_{words}_"
    units = []
    for unit, pattern in UNIT_WORDS.items():
        words, count = re.subn(f"(?<![^_])({pattern})(?![^_])", "", words)
        if count:
            units.append(unit)
    return tuple(units), re.sub("_+", "_", words).strip("_")
