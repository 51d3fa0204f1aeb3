# @package _global_
# Not in the paper: what RandRound's kappa costs in practice.
jobsets: 50
algorithms: [rand_round, lhjs]
axes:
  workload: [low_low, low_high, high_low, high_high]
  params.rand_round.kappa: [1, 1.5, 2, 4, 8, 16]
  params.lhjs.kappa: [1, 1.5, 2, 4, 8, 16]
paired: [[params.rand_round.kappa, params.lhjs.kappa]]
lp:
  cache: results/lp-cache
