# @package _global_
# Not in the paper: sustained traffic under noise, with no fault, 3 slow servers, and 1 that is down.
defaults:
  - override /workload: poisson
  - override /execution: noisy

seed: 3
jobsets: 10
workload:
  rate_per_s: 1000
  duration_s: 2
execution:
  draws: 12  # every server takes its turn
axes:
  execution.slow_servers: [0, 3, 0]
  execution.down_servers: [0, 0, 1]
  margin.stretch: [0, 0.05, 0.1, 0.3]
  margin.slack_ms: [0, 12, 18, 18]
  algorithms:  # adaptive steers its own slack
    - [lbs, priced, adaptive]
    - [lbs, priced]
    - [lbs, priced]
    - [lbs, priced]
paired:
  - [execution.slow_servers, execution.down_servers]
  - [margin.stretch, margin.slack_ms, algorithms]
