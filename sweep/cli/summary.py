"""A sweep's means, as `run`, `status` and `compare` print them."""

import pandas as pd

from sweep.analysis.executions import gated, setting_text
from sweep.analysis.paired_executions import REALIZED_COLUMNS
from sweep.analysis.runs import Runs
from sweep.analysis.summary import RATIO_COLUMNS, caveats, execution_notes, realized_means, summary
from sweep.cli.printing import print_frame
from sweep.console.formats import cell_text, with_margin


def print_summary(runs: Runs) -> None:
    """Print each variant's means, planned and realized, and what limits their comparison."""
    table = summary(runs)
    ratios = [with_margin(*row) for row in table[RATIO_COLUMNS].itertuples(index=False)]
    table.insert(1, "ratio % (95 % interval)", ratios)
    table = table.drop(columns=RATIO_COLUMNS)
    settings = [rows for _, rows in realized_means(runs).groupby("setting")]
    if len(settings) == 1:
        realized = _realized(settings[0]).reindex(table["algorithm"]).reset_index(drop=True)
        table["algorithm"] = realized["algorithm"].fillna(table["algorithm"])
        table = pd.concat([table.iloc[:, :2], realized.iloc[:, 2:4], table.iloc[:, 2:]], axis=1)
    print_frame(table)
    for caveat in caveats(runs):
        print(cell_text(caveat))
    for rows in settings if len(settings) > 1 else ():
        print(f"\nExecuted with {cell_text(setting_text(rows.iloc[0]))}:")
        print_frame(_realized(rows))
    for remark in execution_notes(runs):
        print(cell_text(remark))


def print_comparison(table: pd.DataFrame) -> None:
    """Print `compare_sweeps`: the planned differences, then those of each execution setting."""
    planned = table.drop(columns=["execution", *REALIZED_COLUMNS], errors="ignore")
    print_frame(planned.drop_duplicates(["A", "B"]))
    for setting, rows in table.groupby("execution") if "execution" in table else ():
        print(f"\nExecuted with {cell_text(setting)}:")
        print_frame(rows[["A", "B", "ratio B-A, points", *REALIZED_COLUMNS]])


def _realized(means: pd.DataFrame) -> pd.DataFrame:
    """Return one setting's means as text, by label. With no bound, they are in mJ."""
    columns = {"planned": "planned %", "realized": "realized %"}
    if not any(each.size for each in means["realized"]):
        columns = {"saved_mj": "planned mJ", "realized_mj": "realized mJ"}
    table = {"algorithm": [gated(row, row["label"]) for row in means.to_dict("records")]}
    for column, heading in (columns | {"missed": "missed %"}).items():
        table[heading] = [with_margin(*each[:3]) for each in means[column]]
    return pd.DataFrame(table | {"runs": list(means["runs"])}, index=means["label"])
