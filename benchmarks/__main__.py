"""`python -m benchmarks [NAME ...]` prints the table in `docs/performance.md`, or parts of it."""

import os
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"


def main() -> None:
    """Run the named benchmarks, or all."""
    from benchmarks import decisions, files, growth, lps, quality, sweeps
    from benchmarks.table import Row

    parts = (lps.full_bound, lps.lhjs, decisions.lbs, decisions.samples)
    parts += (sweeps.sweeps, sweeps.command_line, growth.growth)
    parts += (quality.refine, quality.priced, files.summary_query, files.long_trace)
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - by_name.keys():
        sys.exit(f"unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(by_name)}")
    print(Row("Work", "Ours", "Baseline", "Ratio", "Target"), Row(*["---"] * 5), sep="\n")
    for name in sys.argv[1:] or by_name:
        for row in by_name[name]():
            print(row, flush=True)


main()
