# @package _global_
# Figure 5: online ratios by class.
jobsets: 750
algorithms: [lbs, lbs_late, lc_early, lc_late]
axes:
  workload: [low_low, low_high, high_low, high_high]
lp:
  cache: results/lp-cache
