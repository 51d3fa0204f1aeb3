# The paper's class of low uplink and low compute utilization.
defaults: [default, _self_]

jobs: null
uplink_utilization: [0, 0.9]
compute_utilization: [0, 0.9]
job_choices: [60, 70, 80, 90, 100, 110]   # more jobs exceed 0.9 on the small MEC
