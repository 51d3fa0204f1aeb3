# @package _global_
# A first look: the paper's algorithms at three of its jobset sizes.
axes:
  workload.jobs: [60, 110, 160]
