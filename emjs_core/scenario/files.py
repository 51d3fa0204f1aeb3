"""The files behind a scenario, each parsed once however many scenarios share it."""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path

from emjs_core.reading.account import Account
from emjs_core.reading.inputs.links import LinkRow, read_links
from emjs_core.reading.inputs.profile import Profile
from emjs_core.reading.inputs.profile_table import read_profile
from emjs_core.reading.inputs.requests import Requests, read_requests
from emjs_core.reading.inputs.sites import Sites, read_sites
from emjs_core.reading.tables.options import TableOptions, options_of
from emjs_core.reading.traces.trace import Trace
from emjs_core.reading.traces.trace_formats import read_trace
from emjs_core.scenario.settings import Scenario, Workload
from emjs_core.support.files import existing_file

READING_VERSION = 5
"""Raise this whenever a change may give other jobsets from the same files."""

DATA = Path(__file__).parent / "data"
FILE_SETTINGS = {"trace", "sites", "links", "profile"}
TABLE_READING = {
    table: {f"{table}_{key}" for key in ("columns", "encoding", "decimal")}
    for table in FILE_SETTINGS
}
_TRACE_READING = {"trace_units", "trace_crs", "time_unit", "time_format", "encoding", "decimal"}
_TRACE_READING |= TABLE_READING["trace"]
READING_SETTINGS = _TRACE_READING.union({"sites_units", "sites_crs"}, *TABLE_READING.values())

_TRACE_SETTINGS = {"trace", "max_gap_s", *_TRACE_READING}
_BUILT_IN_PROFILES = {"gpu_times", "built_in_profile"}
_PAPER_PROFILE = "profile.csv"
MEASURED_GPU_TIMES = "h200.csv"
ACCURACY_PROFILE = "accuracy.csv"


@dataclass(frozen=True, eq=False)
class ScenarioFiles:
    """A scenario's parsed files."""

    trace: Trace
    profile: Profile
    sites: Sites | None = None
    links: list[LinkRow] | None = None
    requests: Requests | None = None
    """The workload's log names the trace's devices and the profile's applications."""
    accounts: dict[str, Account] = field(default_factory=dict)
    """Each of the user's files has an account, under its key, such as `scenario.trace`."""


def profile_of(scenario: Scenario) -> tuple[Profile, Account]:
    """Read a scenario's profile: the user's, or else the built-in one."""
    if scenario.profile:
        options = options_of("scenario.profile", scenario)
        defaults, _ = _built_in_profile(_PAPER_PROFILE)
        return read_profile(existing_file(scenario.profile), options, defaults)
    if scenario.built_in_profile == "accuracy":
        return _built_in_profile(ACCURACY_PROFILE)
    if scenario.gpu_times == "measured":
        return _measured_profile()
    return _built_in_profile(_PAPER_PROFILE)


class ScenarioReader:
    """Reads scenarios' files, and remembers them for as long as it lives."""

    def __init__(self) -> None:
        self._trace = cache(self._read_trace)
        self._files = cache(self._read_files)

    def read(self, scenario: Scenario, workload: Workload | None = None) -> ScenarioFiles:
        """Return a scenario's files and a workload's log. Equal settings give the same object."""
        settings = _TRACE_SETTINGS | FILE_SETTINGS | READING_SETTINGS | _BUILT_IN_PROFILES
        log = None
        if workload and workload.arrivals:
            log = workload.arrivals, options_of("workload.arrivals", workload, scenario)
        return self._files(_only(scenario, settings), log)

    def _read_files(
        self, scenario: Scenario, log: tuple[str, TableOptions] | None
    ) -> ScenarioFiles:
        accounts = {}
        profile, account = profile_of(scenario)
        if scenario.profile:
            accounts["scenario.profile"] = account
        sites = links = requests = None
        if scenario.sites:
            sites = read_sites(existing_file(scenario.sites), scenario, list(profile.hardware))
            accounts["scenario.sites"] = sites.account
            if scenario.links:
                links, accounts["scenario.links"] = read_links(
                    existing_file(scenario.links), scenario, sites.ids
                )
        trace = self._trace(_only(scenario, _TRACE_SETTINGS))
        if scenario.trace:
            accounts = {"scenario.trace": trace.account} | accounts
        if log:
            path, options = log
            requests = read_requests(existing_file(path), options, trace.names, profile)
            accounts["workload.arrivals"] = requests.account
        return ScenarioFiles(trace, profile, sites, links, requests, accounts)

    @staticmethod
    def _read_trace(scenario: Scenario) -> Trace:
        if scenario.trace:
            return read_trace(Path(scenario.trace), scenario)
        return _built_in_trace(scenario.max_gap_s)


@cache
def _built_in_profile(name: str) -> tuple[Profile, Account]:
    return read_profile(DATA / name, TableOptions("scenario.profile_"))


@cache
def _measured_profile() -> tuple[Profile, Account]:
    """Return the built-in profile, with the measured card in the place of each assumed one."""
    assumed, _ = _built_in_profile(_PAPER_PROFILE)
    options = TableOptions("scenario.profile_")
    measured, account = read_profile(DATA / MEASURED_GPU_TIMES, options, assumed)
    [card] = measured.hardware
    timed = {app.name: app for app in measured.applications}
    cards = {kind for app in assumed.applications if app.name in timed for kind in app.curves}
    return Profile(
        applications=tuple(timed.get(app.name, app) for app in assumed.applications),
        server_mix=tuple(card if kind in cards else kind for kind in assumed.hardware),
    ), account


@lru_cache(maxsize=1)
def _built_in_trace(max_gap_s: float | None) -> Trace:
    return read_trace(DATA / "adlershof.parquet", Scenario(max_gap_s=max_gap_s))


def _only(scenario: Scenario, settings: set[str]) -> Scenario:
    return Scenario(**scenario.model_dump(include=settings))
