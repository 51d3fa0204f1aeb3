# @package _global_
# Not in the paper: how far its table, and our leads, depend on the processing times.
#
# Three points are missing, because no jobset of the paper's sizes reaches their class. Where small
# allocations cost little, 160 jobs do not load the servers enough. So `low_high` has no penalty
# below 0.6, and `high_high` has none below 0.4. Compare penalties within a class.
axes:
  algorithms:
    - [lhjs, sort_all, refine, lbs, lbs_late, lc_early, lc_late, priced, replan]
    - [search]
  jobsets: [12, 3]  # search is slow, so it meets only the first three
  workload: [
    low_low, low_high, high_low, high_high,
    low_low, low_high, high_low, high_high,
    low_low, low_high, high_low, high_high,
    low_low, low_high, high_low, high_high,
    low_low, high_low, high_high,
    low_low, high_low,
  ]
  scenario: [
    measured, measured, measured, measured,
    small, small, small, small,
    small, small, small, small,
    small, small, small, small,
    small, small, small,
    small, small,
  ]
  scenario.allocation_penalty: [
    1, 1, 1, 1,
    1, 1, 1, 1,
    0.8, 0.8, 0.8, 0.8,
    0.6, 0.6, 0.6, 0.6,
    0.4, 0.4, 0.4,
    0.25, 0.25,
  ]
paired: [[algorithms, jobsets], [workload, scenario, scenario.allocation_penalty]]
lp:
  cache: results/lp-cache
