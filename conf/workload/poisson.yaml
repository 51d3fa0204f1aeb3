# Jobs arrive at random, at a steady mean rate. burst_factor above 1 adds bursts.
defaults: [default, _self_]

jobs: null
rate_per_s: 1000
duration_s: 2
