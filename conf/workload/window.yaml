# The paper's single window, with as many jobs as make its releases come at rate_per_s.
defaults: [default, _self_]

jobs: null
rate_per_s: 1000
in_window: true
