# @package _global_
algorithms: [lhjs, lbs, lbs_late, lc_early, lc_late]  # The algorithms to run, as names or Python files.
