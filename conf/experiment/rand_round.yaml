# @package _global_
# Figure 3c: RandRound's 50 samples against its guarantee, on 900 jobsets.
jobsets: 225
algorithms: [rand_round]
axes:
  workload: [low_low, low_high, high_low, high_high]
lp:
  cache: results/lp-cache
