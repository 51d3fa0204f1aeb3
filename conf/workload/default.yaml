jobs: 100                 # How many jobs a jobset has. With null, the number is drawn from `job_choices`.
job_choices: [60, 70, 80, 90, 100, 110, 120, 130, 140, 150, 160]  # The numbers of jobs to draw from if `jobs` is null.
slot_ms: 1                # The length of a slot. Every duration is rounded up to whole slots.
window_ms: 180            # The length of the window in which all jobs are released and due.
size_skew: 1.0            # With 1, input sizes are spread evenly over their range. A larger value favours small inputs.
demand: covered           # With `covered`, requests fall only on devices that have coverage. With `all`, they fall on any device that is present.

uplink_utilization: null  # A range `[low,high]` for the uplinks' utilization, which stays below `high`. Write `[low,null]` for no upper limit. The mix of applications and sizes is varied to reach it.
compute_utilization: null  # A range `[low,high]` for the servers' utilization, written like `uplink_utilization`.

# Sustained traffic: one of the next three keys replaces jobs, window_ms and the ranges above.
rate_per_s: null          # Jobs arrive at random, at this mean rate over the whole network.
period_ms: null           # Each device releases a job this often.
arrivals: null            # A log of requests to replay.
duration_s: null          # For how long jobs arrive. With a log, null replays all of it.
warm_up_s: 0              # Requests before this time are left out of the latencies, and of shares such as `served_share`.
arrivals_start_s: null    # The replay begins this long after the log's first request. With `busiest`, it takes the part with the most requests.
arrivals_spread: true     # With true, requests that share a time on a coarse clock are spread over that clock's tick.

burst_factor: 1           # In a burst, jobs arrive at this multiple of the mean rate. It can be at most `1 / burst_share`.
burst_share: 0.2          # The share of the time that lies in bursts.
burst_ms: 200             # The length of a burst.
in_window: false          # With true, jobs arrive at `rate_per_s` in a single window, as in the paper.
jitter_ms: 0              # Each periodic release is late by up to this much.

# How the table of requests is read.
arrivals_columns: null    # Which column fills which role in the log of requests, written like `scenario.trace_columns`.
arrivals_encoding: null   # The code page of the log of requests, in place of `scenario.encoding`.
arrivals_decimal: null    # The decimal mark of the log of requests: `point` or `comma`.
arrivals_time_unit: null  # The unit of the log's times, written like `scenario.time_unit`.
arrivals_time_format: null  # How the log's times are written, with the values of `scenario.time_format`.

# A workload of your own. With duration_s it counts as sustained traffic.
generator: null           # A Python file with a `WorkloadGenerator` of your own, which makes the jobs.
params: null              # The parameters of that generator, as in `workload.params.gap_ms=2`.
