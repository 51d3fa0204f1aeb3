"""Arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from emjs_core.support.errors import require

if TYPE_CHECKING:
    from emjs_core.reading.tables.options import TableOptions

Overrides = Annotated[
    list[str] | None,
    typer.Argument(metavar="[OVERRIDE]...", help="Hydra overrides, such as workload.jobs=80."),
]
ConfigDir = Annotated[
    Path | None,
    typer.Option(envvar="EMJS_CONFIG_DIR", help="Your own config groups, over the packaged ones."),
]
Multirun = Annotated[
    bool, typer.Option("--multirun", "-m", help="Accepted as in Hydra. Axes work without it.")
]
JobsetPath = Annotated[Path, typer.Argument(metavar="JOBSET", help="A jobset file.")]
SchedulePath = Annotated[Path, typer.Argument(metavar="SCHEDULE", help="A schedule file.")]
SweepLocation = Annotated[str, typer.Argument(metavar="SWEEP", help="A sweep's folder or URI.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Objective = Annotated[
    Literal["energy", "jobs"], typer.Option(help="What counts: saved energy, or served jobs.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
MeasureNames = Annotated[
    list[str] | None,
    typer.Option(
        "--measure", metavar="NAME", help="Also show this one of `emjs measures`. May be repeated."
    ),
]
Aim = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A measure, or a searched key.")
]
Requirements = Annotated[
    list[str] | None,
    typer.Option("--require", metavar="LIMIT", help="Such as 'ratio>=0.8'. May be repeated."),
]
Across = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=A,B", help="Requirements must hold at each value. May be repeated."),
]
Budget = Annotated[
    int | None, typer.Option(help="The most points to try: 24, or 64 for the cheapest fleet.")
]


def table_options(
    table: str, path: Path | None, columns: str | None, encoding: str | None, decimal: str | None
) -> "TableOptions":
    """Return how to read a table, from the flags that begin with its name."""
    from emjs_core.reading.tables.options import given_options
    from sweep.config.overrides import parse_overrides

    key = f"{table}-columns"
    named = parse_overrides([f"{key}={columns or 'null'}"])[key][0]
    given = {"columns": named, "encoding": encoding, "decimal": decimal}
    require(path or not any(given.values()), f"the options for reading {table} need --{table}.")
    return given_options(f"--{table}-", table, **given)


def picture_kind(output: Path) -> str:
    """Return the format that a picture's name asks for."""
    kind = output.suffix.removeprefix(".").lower()
    require(kind in ("png", "pdf", "svg"), f"{output}: name it .png, .pdf or .svg.")
    return kind
