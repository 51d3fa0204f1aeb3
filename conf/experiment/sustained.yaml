# @package _global_
# Not in the paper: its window beside sustained traffic, at equal rates of release.
jobsets: 10
common_jobs: true
algorithms: [lbs, priced]
axes:
  workload: [window, poisson]
  workload.rate_per_s: [250, 500, 1000, 1500]
