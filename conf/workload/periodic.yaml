# Each covered device releases a job once a period.
defaults: [default, _self_]

jobs: null
period_ms: 200
jitter_ms: 10
duration_s: 2
