"""`python -m benchmarks [NAME ...]` measures what `docs/reference/performance.md` reports."""

import os
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"


def main() -> None:
    """Run the named benchmarks, or all."""
    from benchmarks import (
        anytime,
        batching,
        city,
        closed_loop,
        decisions,
        feeding,
        files,
        growth,
        lps,
        quality,
        searches,
        startup,
        suite,
        sustained,
        sweeps,
    )
    from benchmarks.table import Row

    questions = {
        "How much faster is it than the direct method?": (
            *(lps.full_bound, lps.lhjs, decisions.lbs, decisions.samples),
        ),
        "What do modes cost?": (lps.modes,),
        "How good a schedule do a few seconds give?": (quality.refine, anytime.anytime),
        "How long does an online decision take?": (quality.priced, decisions.sustained),
        "What does an execution cost?": (
            quality.execution,
            closed_loop.simulator,
            closed_loop.adaptive,
            closed_loop.environment,
        ),
        "How close is a batched profile to a batcher?": (batching.batches,),
        "How soon does a sweep begin?": (
            startup.first_run,
            startup.tiny_trial,
            startup.without_ray,
            startup.commands,
        ),
        "How fast does a sweep run?": (
            sweeps.full_trials,
            sweeps.two_workers,
            sweeps.cheap_trials,
            sweeps.long_trials,
        ),
        "How many workers can one driver feed?": (feeding.driver, feeding.waiting_workers),
        "Does a long search slow down?": (searches.search_driver,),
        "What does sustained traffic cost?": (sustained.cost_per_job,),
        "How large can a jobset be?": (growth.growth, city.city),
        "How large can files be?": (files.summary_query, files.long_trace, files.many_files),
        "How long do the tests take?": (suite.quick_tests, suite.all_tests),
    }
    names = [part.__name__ for parts in questions.values() for part in parts]
    if unknown := set(sys.argv[1:]) - set(names):
        sys.exit(f"unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(names)}")
    for question, parts in questions.items():
        if chosen := [part for part in parts if part.__name__ in (sys.argv[1:] or names)]:
            print(f"\n## {question}\n")
            print(Row("Work", "Ours", "Baseline", "Ratio"), Row(*["---"] * 4), sep="\n")
            for row in (row for part in chosen for row in part()):
                print(row, flush=True)


if __name__ == "__main__":
    main()
