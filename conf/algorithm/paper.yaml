# @package _global_
algorithms: [lhjs, lbs, lbs_late, lc_early, lc_late]  # names or files
