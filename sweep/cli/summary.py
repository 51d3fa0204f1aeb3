"""A sweep's means, as `run` and `status` print them."""

from sweep.analysis.runs import Runs
from sweep.analysis.summary import RATIO_COLUMNS, caveats, summary
from sweep.cli.printing import print_frame
from sweep.console.formats import with_margin


def print_summary(runs: Runs) -> None:
    """Print each variant's means, and what limits their comparison."""
    table = summary(runs)
    ratios = [with_margin(*row) for row in table[RATIO_COLUMNS].itertuples(index=False)]
    table.insert(1, "ratio % (95 % interval)", ratios)
    print_frame(table.drop(columns=RATIO_COLUMNS))
    for caveat in caveats(runs):
        print(caveat)
