"""One look for every figure: a paper's column wide, colour-blind safe, and all text literal."""

import io
import warnings
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

COLUMN_INCHES = 3.5
LONGEST_LABEL = 40

# The palettes of Okabe and Ito, and of Paul Tol. Markers differ too, for print without colour.
LOOKS = {
    "lhjs": ("#0072B2", "o"),
    "rand_round": ("#999933", "x"),
    "sort_sched": ("#44AA99", "+"),
    "sort_all": ("#56B4E9", "s"),
    "search": ("#777777", "p"),
    "exact": ("#000000", "*"),
    "refine": ("#332288", "D"),
    "robust": ("#CC6677", "h"),
    "lbs": ("#D55E00", "^"),
    "lbs_late": ("#E69F00", "v"),
    "lc_early": ("#CC79A7", "<"),
    "lc_late": ("#882255", ">"),
    "priced": ("#009E73", "P"),
    "replan": ("#AA4499", "X"),
    "full_lp": ("#004488", "d"),
    "light_lp": ("#DDAA33", "d"),
    "heavy_lp": ("#117733", "d"),
}
_OTHER_COLOURS = ("#117733", "#CC6677", "#6699CC", "#661100", "#997700", "#004488")
_OTHER_MARKERS = "hHd8"
SERIES_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#777777")
"""For series that are not algorithms."""

_SETTINGS: Any = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,
}


class Look(NamedTuple):
    """How one series is drawn."""

    color: str
    marker: str
    gid: str | None = None
    """The `tag_of` its algorithm, if it has one."""


def tag_of(algorithm: str) -> str:
    """Return the mark by which the page hides an algorithm. It is safe in any markup."""
    return f"algorithm-{algorithm.encode().hex()}"


def tag_in(label: str, algorithms: Iterable[str]) -> str | None:
    """Return the tag of the algorithm whose name begins a label, as in `lhjs kappa=2`."""
    names = [name for name in algorithms if f"{label} ".startswith((f"{name} ", f"{name},"))]
    return tag_of(max(names, key=len)) if names else None


def look_of(algorithm: str, shade: float = 0.0) -> Look:
    """Return an algorithm's look, which depends on its name alone. `shade`, to 1, lightens it."""
    code = zlib.crc32(algorithm.encode())
    other = (
        _OTHER_COLOURS[code % len(_OTHER_COLOURS)],
        _OTHER_MARKERS[code // 7 % len(_OTHER_MARKERS)],
    )
    colour, marker = LOOKS.get(algorithm, other)
    red, green, blue = (part + 0.65 * shade * (1 - part) for part in to_rgb(colour))
    return Look(to_hex((red, green, blue)), marker, tag_of(algorithm))


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style. Figures must be both drawn and saved inside."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def new_axes(x_label: str = "", y_label: str = "", height: float = 2.4, columns: int = 1) -> Axes:
    """Return the axes of a new figure."""
    figure = Figure(figsize=(COLUMN_INCHES * columns, height), layout="constrained")
    return figure.add_subplot(xlabel=x_label, ylabel=y_label)


def shorten(label: str) -> str:
    """Return a label that leaves room for the plot."""
    return label if len(label) <= LONGEST_LABEL else "…" + label[1 - LONGEST_LABEL :]


def add_legend(axes: Axes, looks: dict[str, Look]) -> None:
    """Put a legend above the plot, and make the figure taller by its height."""
    figure: Any = axes.figure
    names = [shorten(name) for name in looks]
    width, height = figure.get_size_inches()
    columns = max(1, min(len(names), int(width / (0.45 + 0.058 * max(map(len, names), default=0)))))
    handles = [Line2D([], [], **look._asdict()) for look in looks.values()]
    placing = {"loc": "outside upper center", "ncols": columns, "columnspacing": 1.0}
    _legend(figure, dict(zip(looks, handles, strict=True)), handlelength=1.6, **placing)
    figure.set_size_inches(width, height + 0.15 * -(-len(names) // columns))


def add_side_legend(axes: Axes, handles: dict[str, Any]) -> None:
    """Put a legend to the right of the plot."""
    _legend(axes, handles, loc="upper left", bbox_to_anchor=(1, 1))


def _legend(owner: Any, handles: dict[str, Any], **placing: Any) -> None:
    legend = owner.legend(handles.values(), ["x"] * len(handles), **placing)
    for text, name in zip(legend.get_texts(), handles, strict=True):
        text.set_text(shorten(name))  # Afterwards: a name that starts with "_" would be left out.
        text.set_gid(handles[name].get_gid())
    for drawn, handle in zip(legend.legend_handles, handles.values(), strict=True):
        drawn.set_gid(handle.get_gid())


def plain_log_scale(axes: Axes, which: str, ticks: Sequence[float] | None = None) -> None:
    """Make the `x` or `y` axis logarithmic, with plain numbers on it."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    if ticks is not None:
        axis.set_ticks(ticks)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def render(figure: Any, kind: str = "png", dpi: int = 300) -> bytes:
    """Return a figure as `png`, `pdf` or `svg`."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()
