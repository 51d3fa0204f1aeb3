# @package _global_
# Figures 3a and 3b: offline ratios by class, and LHJS's intermediate values.
jobsets: 750
algorithms: [lhjs, sort_all]
axes:
  workload: [low_low, low_high, high_low, high_high]
lp:
  cache: results/lp-cache
