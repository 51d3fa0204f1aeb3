# @package _global_
# Figure 4: LHJS's runtime by step, on three scales of MEC.
defaults:
  - override /workload: balanced

jobsets: 100
algorithms: [lhjs]
axes:
  scenario: [small, medium, large]
  workload.jobs: [80, 140, 200]
paired: [[scenario, workload.jobs]]
lp:
  bound: false
