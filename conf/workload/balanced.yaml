# Both utilizations near 1, as in the paper's runtime experiments.
defaults: [default, _self_]

jobs: 80
uplink_utilization: [0.9, 1.1]
compute_utilization: [0.9, 1.1]
