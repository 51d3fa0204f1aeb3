"""Units, and the words by which headings state them.

In a table of units, the first is the base unit, and each number says how many of that unit make
one of the base unit. The unit `""` means that a heading need not state any.
"""

SECONDS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "minutes": 1 / 60, "hours": 1 / 3600}
"""Every conversion of time derives from this one table of units."""
TICK_UNITS = ("ms", "s", "us", "ns")
"""Durations and the setting `time_unit` may be in these units."""
MILLISECONDS = {unit: SECONDS[unit] / SECONDS["ms"] for unit in TICK_UNITS}
MEGABYTES = {"mb": 1.0, "kb": 1e3, "bytes": 1e6, "mib": 1e6 / 2**20, "kib": 1e6 / 2**10}
MEGABYTES_A_SECOND = {"mb_s": 1.0, "mbit_s": 8.0, "gbit_s": 8e-3, "": 1.0}
MEGAHERTZ = {"mhz": 1.0, "khz": 1e3, "ghz": 1e-3, "hz": 1e6, "": 1.0}
WATTS = {"w": 1.0, "kw": 1e-3, "mw": 1e3}
RATIO = {"": 1.0, "ratio": 1.0, "percent": 100.0}

UNIT_WORDS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis(econds?)?",
    "us": "us|μs|usecs?|micros(econds?)?",
    "ns": "ns|nsecs?|nanos(econds?)?",
    "minutes": "mins?|minutes?",
    "hours": "hours?",
    "mb": "mb|m(ega)?_?bytes?",
    "kb": "kb|k(ilo)?_?bytes?",
    "kib": "kib|ki_b",
    "mib": "mib|mi_b",
    "bytes": "n?bytes?",
    "mbit_s": "mbps|mbits?",
    "gbit_s": "gbps|gbits?",
    "w": "w|watts?",
    "kw": "kw|k_w|kilo_?watts?",
    "mw": "mw|m_w|milli_?watts?",
    "percent": "percent(age)?|per_cent|pct",
}
"""A heading states a unit with one of these words. Any other unit is spelt as its name."""
