"""From the config group `execution` to the settings that rows record, and the draws to make."""

import os
from collections.abc import Iterator

from emjs_core.reading.options import TableOptions, options_of
from emjs_core.support.errors import require
from sweep.config.grid import Grid
from sweep.config.schema import Config, Execution
from sweep.plan.work import Setting


def setting_of(execution: Execution, online: bool) -> Setting:
    """Return what a run is executed under. What has no effect is left out, so it repeats none."""
    start = "planned" if online else execution.start
    error_m = execution.position_error_m
    if execution.factors:
        return Setting(None, None, os.path.normpath(execution.factors), error_m, start)
    return Setting(execution.processing_cv, execution.transfer_cv, None, error_m, start)


def table_options(config: Config) -> TableOptions:
    """Return the options with which a config reads its factors."""
    return options_of("execution.factors", config.execution, config.scenario)


def factor_tables(grid: Grid) -> dict[str, list[TableOptions]]:
    """Return the tables of factors, each with the distinct options that configs give it."""
    tables: dict[str, dict[TableOptions, None]] = {}
    for config in grid.configs:
        if config.execution.enabled and (path := config.execution.factors):
            tables.setdefault(os.path.normpath(path), {})[table_options(config)] = None
    return {path: list(options) for path, options in tables.items()}


def check_executions(grid: Grid) -> None:
    """Refuse keys that would have no effect, and noise that the jobsets cannot take."""
    executions = [config.execution for config in grid.configs]
    enabled = [each for each in executions if each.enabled]
    if not enabled:
        keys = {key for each in executions for key in each.model_fields_set} - {"enabled"}
        named = ", ".join(f"execution.{key}" for key in sorted(keys))
        require(not keys, f"nothing is executed, so {named} has no effect. Add execution=noisy.")
    elif all(each.factors for each in enabled):
        for key in ("execution.processing_cv", "execution.transfer_cv"):
            require(
                not any(grid.given.get(key, ())),
                f"{key} has no effect: execution.factors replaces both coefficients.",
            )
    if not any(each.factors for each in enabled):
        for key in (key for key in grid.given if key.startswith("execution.factors_")):
            require(not any(grid.given[key]), f"{key} has no effect: it needs execution.factors.")
    require(
        not (grid.configs[0].inputs and any(each.position_error_m for each in enabled)),
        "execution.position_error_m needs the devices' positions, and the jobset files of inputs "
        "have none. Generate the jobsets, or set it to 0.",
    )


def draw_ranges(missing: int) -> Iterator[range]:
    """Yield the ranges of the draws whose bits are set."""
    while missing:
        lowest = missing & -missing
        carried = missing + lowest  # The carry runs to the first bit after the range.
        yield range(lowest.bit_length() - 1, (carried & -carried).bit_length() - 1)
        missing &= carried
