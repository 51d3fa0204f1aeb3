# The paper's class of high uplink and high compute utilization.
defaults: [default, _self_]

jobs: null
uplink_utilization: [1.1, null]
compute_utilization: [1.1, null]
