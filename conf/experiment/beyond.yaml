# @package _global_
# Not in the paper: refine, priced and replan beside its best and four baselines, on 200 jobsets.
seed: 1
jobsets: 50
algorithms: [lhjs, refine, lbs, priced, replan, random, nearest, greedy, edf]
axes:
  workload: [low_low, low_high, high_low, high_high]
  params.priced.training: [24, 0]
