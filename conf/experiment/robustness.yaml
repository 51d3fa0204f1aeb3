# @package _global_
# Not in the paper: what schedules really save under noise, with and without margins.
defaults:
  - override /execution: noisy

seed: 2
jobsets: 16
common_jobs: true
execution:
  start: early
params:
  robust: {start: early}
axes:
  execution.processing_cv: [0.05, 0.1, 0.2]
  execution.transfer_cv: [0.05, 0.1, 0.2]
  params.robust.processing_cv: [0.05, 0.1, 0.2]
  params.robust.transfer_cv: [0.05, 0.1, 0.2]
  margin.stretch: [0, 0.05, 0.1]
  margin.slack_ms: [0, 12, 24]
  algorithms:  # robust chooses its own margins
    - [lhjs, refine, robust, lbs, priced]
    - [lhjs, refine, lbs, priced]
    - [lhjs, refine, lbs, priced]
paired:
  - - execution.processing_cv
    - execution.transfer_cv
    - params.robust.processing_cv
    - params.robust.transfer_cv
  - [margin.stretch, margin.slack_ms, algorithms]
