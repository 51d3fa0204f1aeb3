"""From the config group `execution` to the settings that rows record, and the draws to make."""

import os
from collections.abc import Callable, Iterator
from itertools import product

from emjs_core.algorithms.closed_loop import start_rule_of
from emjs_core.reading.inputs.factors import Factors, read_factors
from emjs_core.reading.inputs.faults import FaultTable, read_faults
from emjs_core.reading.tables.options import TableOptions, options_of
from emjs_core.support.errors import InputError, require
from sweep.config.grid import Grid
from sweep.config.schema import Config, ExecutionConfig
from sweep.plan.setting import NEEDS, Setting

READERS: dict[str, Callable[[str, TableOptions], Factors | FaultTable]] = {
    "factors": read_factors,
    "faults": read_faults,
}


def setting_of(execution: ExecutionConfig, kind: type) -> Setting:
    """Return what a class of algorithm is executed under.

    What has no effect is left out, so that no execution is repeated under another name.
    """
    given = execution.model_dump(include=set(Setting._fields))
    given["start"] = start_rule_of(kind, execution.start)
    for table in READERS:
        if given[table]:
            given[table] = os.path.normpath(given[table])
    if execution.factors:
        given["processing_cv"] = given["transfer_cv"] = None
    return Setting(**{key: v for key, v in given.items() if key not in _idle_keys(execution)})


def table_options(config: Config, kind: str = "factors") -> TableOptions:
    """Return the options with which a config reads its factors or its faults."""
    return options_of(f"execution.{kind}", config.execution, config.scenario)


def read_tables(grid: Grid) -> dict[tuple[str, str], tuple[Factors | FaultTable, TableOptions]]:
    """Return the tables of factors and faults by kind and path, each with how it was read.

    Rows name only the path, so all the options that configs give a table must read it alike.
    """
    options: dict[tuple[str, str], dict[TableOptions, None]] = {}
    for config, kind in product(grid.configs, READERS):
        path = getattr(config.execution, kind)
        if config.execution.enabled and path:
            readings = options.setdefault((kind, os.path.normpath(path)), {})
            readings[table_options(config, kind)] = None
    tables = {}
    for (kind, path), given in options.items():
        first, *others = (READERS[kind](path, each) for each in given)
        require(
            all(other.values == first.values for other in others),
            f"the sweep's settings read {path} in several ways. Copy it to a name for each.",
        )
        tables[kind, path] = first, next(iter(given))
    return tables


def _idle_keys(execution: ExecutionConfig) -> dict[str, str]:
    """Return the keys that have no effect, each with the reason."""
    return {
        key: "it needs " + " or ".join(f"execution.{other}" for other in needs.any_of)
        for key, needs in NEEDS.items()
        if not any(getattr(execution, other) for other in needs.any_of)
    }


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
    absent = [table for table in READERS if not any(getattr(each, table) for each in enabled)]
    for table, (key, values) in product(absent, grid.given.items()):
        if key.startswith(f"execution.{table}_") and any(values):
            raise InputError(f"{key} has no effect: it needs execution.{table}.")
    grid.require_effect("execution", [_idle_keys(each) for each in enabled])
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
