"""Commands that help to prepare input."""

import json
from typing import Annotated, Literal

import typer

from sweep.cli.options import Output

Box = tuple[float, float, float, float]


def trace(
    source: Annotated[
        str,
        typer.Argument(
            help="A .sumocfg, a SUMO network, an OpenStreetMap extract, or `adlershof`."
        ),
    ],
    output: Output,
    begin: Annotated[float, typer.Option(help="The first second to keep.")] = 120.0,
    end: Annotated[float, typer.Option(help="The last second to keep.")] = 300.0,
    trips: Annotated[int, typer.Option(help="Random trips, if the source has no traffic.")] = 900,
    seed: int = 1,
    box: Annotated[
        Box | None, typer.Option(metavar="LEFT BOTTOM RIGHT TOP", help="The area to keep.")
    ] = None,
    degrees: Annotated[
        bool, typer.Option("--degrees", help="Write longitude and latitude.")
    ] = False,
) -> None:
    """Run SUMO, and write the vehicles' positions as Parquet or CSV."""
    from emjs_core.scenario.sumo import Simulation, make_trace

    devices, samples = make_trace(source, output, Simulation(begin, end, trips, seed, box, degrees))
    print(f"{output}: {devices} devices, {samples} positions")


def schema(kind: Annotated[Literal["jobset", "schedule"], typer.Argument()]) -> None:
    """Print the JSON Schema of jobset or schedule files."""
    from emjs_core.model.jobset import Jobset
    from emjs_core.model.schedule import ScheduleFile

    document = (Jobset if kind == "jobset" else ScheduleFile).model_json_schema()
    document["required"] = sorted({"format", "version", *document["required"]})
    print(
        json.dumps(
            {"$schema": "https://json-schema.org/draft/2020-12/schema", **document}, indent=1
        )
    )
