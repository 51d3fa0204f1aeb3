# @package _global_
# Figure 6: online runtime by jobset size and by scale of MEC.
jobsets: 100
algorithms: [lbs, lbs_late, lc_early, lc_late]
axes:
  scenario: [small, small, small, small, small, small, medium, large]
  workload.jobs: [60, 80, 100, 120, 140, 160, 140, 200]
paired: [[scenario, workload.jobs]]
lp:
  bound: false
