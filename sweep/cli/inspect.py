"""The command that shows how a scenario's files are read. It imports no Ray."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from emjs_core.support.errors import require
from sweep.cli.options import PICTURE_KINDS, AsJson, ConfigDir, Overrides

SERVERS_LISTED = 40


def inspect(
    overrides: Overrides = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Draw a map: .png, .pdf or .svg.")
    ] = None,
    config_dir: ConfigDir = None,
) -> None:
    """Print what is read from a scenario's trace, sites and profile, and what is repaired."""
    from emjs_core.scenario.city import build_city
    from emjs_core.scenario.files import ScenarioReader
    from emjs_core.scenario.overview import overview, repair_texts
    from emjs_core.support.files import write_atomically
    from sweep.cli.printing import print_json
    from sweep.config.grid import expand
    from sweep.console.formats import cell_text
    from sweep.console.messages import note, warn

    kind = output.suffix.removeprefix(".").lower() if output else "png"
    require(kind in PICTURE_KINDS, f"{output}: name it .png, .pdf or .svg.")
    configs = expand(overrides or (), config_dir).configs
    require(not configs[0].inputs, "inputs names jobsets, which have no trace to inspect.")
    scenario = configs[0].scenario
    alike = all(config.scenario == scenario for config in configs)
    require(alike, "inspect reads one scenario. Give each of its settings one value.")
    files = ScenarioReader().read(scenario, configs[0].workload.arrivals)
    city = build_city(scenario, files, must_cover=False)
    facts = overview(city)
    for text in repair_texts(facts["repairs"]):
        warn(text)
    if not facts["covered_share"]:
        warn("no site covers any device, so a sweep would be refused.")
    if as_json:
        print_json(facts)
    else:
        for label, text in _lines(facts, scenario.sites):
            print(f"{label:<14}{cell_text(text)}")
    if output:
        from sweep.report.figures.site_map import draw_city
        from sweep.report.figures.style import render, styled

        with styled():
            write_atomically(output, render(draw_city(city), kind, dpi=150))
        note(f"The map is in {output}.")


def _lines(facts: dict[str, Any], sites_file: str | None) -> Iterator[tuple[str, str]]:
    from emjs_core.scenario.overview import extent_text, repair_texts

    yield "trace", facts["trace"]
    yield from ((f"  {role} ", source) for role, source in facts["read_as"]["trace"].items())
    yield "devices", f"{facts['devices']:,}, with {facts['positions']:,} positions"
    if facts["start_s"] is None:
        yield "time span", "none: the devices stand still"
    else:
        yield "time span", f"{facts['time_span_s']:,.10g} s, from {facts['start_s']:.12g} s"
        yield "typical speed", f"{facts['typical_speed_m_s']:.3g} m/s"
    yield "extent", f"{extent_text(facts['extent_m'])} (east-west by north-south)"
    origin = f"from {sites_file}" if sites_file else "placed on the traffic"
    yield "sites", f"{facts['sites']:,} {origin}, in {extent_text(facts['sites_extent_m'])}"
    yield from ((f"  {role} ", source) for role, source in facts["read_as"]["sites"].items())
    yield "covered", f"{100 * facts['covered_share']:.3g} % of the devices, at some time"
    hosts = [server["site"] for server in facts["servers"]]
    listed = ", ".join(hosts[:SERVERS_LISTED]) + ", ..." * (len(hosts) > SERVERS_LISTED)
    yield "servers", f"{len(hosts):,}, at {listed}" if hosts else "none"
    kinds = (f"{name} with units {units}" for name, units in facts["hardware"].items())
    yield "hardware", "; ".join(kinds)
    yield "applications", str(facts["applications"])
    yield from (("repairs", text) for text in repair_texts(facts["repairs"]) or ["none"])
