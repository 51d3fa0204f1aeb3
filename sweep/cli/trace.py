"""The command that makes a trace with SUMO."""

from typing import Annotated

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
    """Run SUMO, and write the vehicles' positions as Parquet or CSV.

    \b
    For example:
      emjs trace city.sumocfg --begin 0 --end 600 -o trace.parquet
    """
    from emjs_core.scenario.sumo import Simulation, make_trace

    devices, samples = make_trace(source, output, Simulation(begin, end, trips, seed, box, degrees))
    print(f"{output}: {devices} devices, {samples} positions")
