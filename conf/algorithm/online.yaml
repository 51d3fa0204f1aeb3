# @package _global_
algorithms: [lbs, lbs_late, lc_early, lc_late]
