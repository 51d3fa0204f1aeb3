# The paper's class of low uplink and high compute utilization.
defaults: [default, _self_]

jobs: null
uplink_utilization: [0, 0.9]
compute_utilization: [1.1, null]
