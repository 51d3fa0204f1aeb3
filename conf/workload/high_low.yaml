# The paper's class of high uplink and low compute utilization.
defaults: [default, _self_]

jobs: null
uplink_utilization: [1.1, null]
compute_utilization: [0, 0.9]
job_choices: [60, 70]   # more jobs with such large inputs exceed 0.9 on the small MEC
