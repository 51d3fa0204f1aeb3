# @package _global_
# Figure 3a's SEARCH, which is slow, on the first 200 jobsets of `offline`.
jobsets: 50
algorithms: [lhjs, sort_all, search]
axes:
  workload: [low_low, low_high, high_low, high_high]
lp:
  cache: results/lp-cache
