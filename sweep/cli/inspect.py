"""The command that shows how a scenario's files are read. It imports no Ray."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from emjs_core.support.errors import require
from sweep.cli.options import AsJson, ConfigDir, Overrides, picture_kind

SERVERS_LISTED = 40


def inspect(
    overrides: Overrides = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Draw a map: .png, .pdf or .svg.")
    ] = None,
    config_dir: ConfigDir = None,
) -> None:
    """Print what is read from each input file, what is repaired, and what is in doubt.

    \b
    For example:
      emjs inspect scenario.trace=trace.csv scenario.sites=sites.csv -o map.png
    """
    from emjs_core.execution.faults import Faults
    from emjs_core.reading.inputs.faults import FaultTable, outside_run
    from emjs_core.reading.inputs.hardware import require_listed
    from emjs_core.scenario.accounts import accounts, repairs, warnings
    from emjs_core.scenario.accounts import as_json as account_facts
    from emjs_core.scenario.files import ScenarioReader
    from emjs_core.scenario.network.city import build_city
    from emjs_core.scenario.network.prices_and_watts import HARDWARE_KEY, among, hardware_of
    from emjs_core.scenario.overview import dealt_text, log_facts, overview, shortcut_text
    from emjs_core.scenario.rounding import rounding_text
    from emjs_core.scenario.workloads.extent import run_ms
    from emjs_core.support.files import write_atomically
    from sweep.cli.printing import print_json
    from sweep.config.grid import expand
    from sweep.console.formats import cell_text
    from sweep.console.messages import note, warn
    from sweep.plan.executions import READERS, table_options

    kind = picture_kind(output) if output else "png"
    configs = expand(overrides or (), config_dir).configs
    require(not configs[0].inputs, "inputs names jobsets, which have no trace to inspect.")
    scenario = configs[0].scenario
    workload = configs[0].workload
    read = {
        (c.scenario, c.workload.arrivals and c.workload, c.execution.factors, c.execution.faults)
        for c in configs
    }
    require(len(read) == 1, "inspect reads one scenario and log. Give each setting one value.")
    files = ScenarioReader().read(scenario, configs[0].workload)
    city = build_city(scenario, files, must_cover=False)
    found = accounts(city, workload)
    for name, reader in READERS.items():
        if path := getattr(configs[0].execution, name):
            table = reader(path, table_options(configs[0], name))
            found[f"execution.{name}"] = table.account
            if isinstance(table, FaultTable):
                Faults(table.values).require_fitting([server.id for server in city.servers])
                if doubt := outside_run(table.values, workload.slot_ms, run_ms(city, workload)):
                    found[f"execution.{name}"] = table.account.with_doubts(doubt)
    if hardware := hardware_of(scenario):
        if scenario.hardware:
            require_listed(hardware, (server.hardware for server in city.servers))
        if scenario.hardware or hardware.account.doubts:
            found[HARDWARE_KEY] = among(hardware, files.profile.hardware).account
    sites = found.get("scenario.sites")
    facts = overview(city) | {
        "read_as": {
            "trace": dict(files.trace.account.roles),
            "sites": dict(sites.roles if sites else ()),
        },
        "prices": hardware.kinds if hardware else {},
        "repairs": repairs(found.values()),
        "accounts": [account_facts(key, account) for key, account in found.items()],
        "log": log_facts(files, workload) if workload.arrivals else None,
    }
    for text in warnings(found.values()):
        warn(text)
    if text := dealt_text(city):
        note(text)
    for text in filter(None, (shortcut_text(city), rounding_text(city, workload.slot_ms))):
        warn(text)
    if not facts["covered_share"]:
        warn("no site covers any device, so a sweep would be refused.")
    if as_json:
        print_json(facts)
    else:
        for label, text in _lines(facts):
            print(f"{label:<13} {cell_text(text)}")
    if output:
        from sweep.report.figures.site_map import draw_city
        from sweep.report.figures.style import render, styled

        with styled():
            write_atomically(output, render(draw_city(city), kind, dpi=150))
        note(f"The map is in {output}.")


def _lines(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    from emjs_core.scenario.overview import extent_text, log_text

    accounts = {each["key"].partition(".")[2]: each for each in facts["accounts"]}
    yield "trace", facts["trace"]
    yield from _account_lines(accounts.pop("trace", None))
    yield "devices", f"{facts['devices']:,}, with {facts['positions']:,} positions"
    if facts["start_s"] is None:
        yield "time span", "none: the devices stand still"
    else:
        yield "time span", f"{facts['time_span_s']:,.10g} s, from {facts['start_s']:.12g} s"
        yield "typical speed", f"{facts['typical_speed_m_s']:.3g} m/s"
        yield "present", f"{100 * facts['present_share']:.3g} % of the time from first fix to last"
    yield "extent", f"{extent_text(facts['extent_m'])} (east-west by north-south)"
    sites = accounts.pop("sites", None)
    origin = f"from {sites['file']}" if sites else "placed on the traffic"
    yield "sites", f"{facts['sites']:,} {origin}, in {extent_text(facts['sites_extent_m'])}"
    yield from _account_lines(sites)
    yield "covered", f"{100 * facts['covered_share']:.3g} % of the devices, at some time"
    hosts = [server["site"] for server in facts["servers"]]
    listed = ", ".join(hosts[:SERVERS_LISTED])
    if len(hosts) > SERVERS_LISTED:
        listed += ", ..."
    yield "servers", f"{len(hosts):,}, at {listed}" if hosts else "none"
    if facts["cloud"]:
        yield "cloud", ", ".join(f"{count:,} {kind}" for kind, count in facts["cloud"].items())
    kinds = (f"{name} with units {units}" for name, units in facts["hardware"].items())
    yield "hardware", "; ".join(kinds)
    for kind, batches in facts["batches"].items():
        size = facts["hardware"][kind][-1]
        for each in batches:
            measured = f"a batch of {each['batch']} at units={each['units']}"
            yield (
                f"  {kind}",
                f"{measured}: each request takes {each['allocation']} of {size} units",
            )
    for kind, values in facts["prices"].items():
        given = ", ".join(f"{name} {value:.12g}" for name, value in values.items())
        yield f"  {kind}", given or "no price or watts"
    yield "applications", str(facts["applications"])
    for app, modes in facts["modes"].items():
        yield f"  {app}", f"modes {', '.join(modes)}"
    for name, account in accounts.items():
        yield name, account["file"]
        yield from _account_lines(account)
        if name == "arrivals":
            yield "jobs", log_text(facts["log"])
            yield "resolution", f"{facts['log']['resolution_s']:g} s"
    repairs = [
        f"{file}: {what}: {count:,}."
        for file, counts in facts["repairs"].items()
        for what, count in counts.items()
    ]
    yield from (("repairs", text) for text in repairs or ["none"])
    doubts = sum(len(account["doubts"]) for account in facts["accounts"])
    yield "doubts", f"{doubts}, printed as warnings" if doubts else "none"


def _account_lines(account: dict[str, Any] | None) -> Iterator[tuple[str, str]]:
    if account:
        yield from ((f"  {role}", source) for role, source in account["roles"].items())
        if account["ignored"]:
            yield "  ignored", ", ".join(account["ignored"])
        yield "  rows", f"{account['kept']:,} kept of {account['rows']:,}"
