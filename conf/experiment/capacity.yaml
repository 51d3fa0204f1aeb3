# @package _global_
# Not in the paper: saved energy and offloaded share against the number of servers.
jobsets: 30
algorithms: [lhjs, lbs]
workload:
  jobs: 120
axes:
  scenario.servers: [2, 4, 6, 12, 18, 24, 36]
