jobs: 100              # per jobset; null draws the count from job_choices
job_choices: [60, 70, 80, 90, 100, 110, 120, 130, 140, 150, 160]  # the counts to draw from
slot_ms: 1             # a slot's length
window_ms: 180         # every job's lifetime lies within it
size_skew: 1.0         # 1 spreads input sizes evenly; more favours small ones
demand: covered        # requests fall on covered devices; with all, on any that is present

uplink_utilization: null  # [low, high), where high may be null; the application mix and size_skew vary until a jobset lies inside
compute_utilization: null  # the same for servers

# Sustained traffic: one of the next three keys replaces jobs, window_ms and the ranges above.
rate_per_s: null       # the mean rate of Poisson arrivals, over the whole network
period_ms: null        # each device releases a job this often
arrivals: null         # a table of requests
duration_s: null       # for how long jobs arrive; with arrivals, null is the whole table
warm_up_s: 0           # shares and latencies count only the requests from this time on
arrivals_start_s: null # the table is used from this long after its first request; busiest finds the duration_s with most requests
arrivals_spread: true  # spreads the requests that share a tick of a coarse clock over that tick

burst_factor: 1        # a burst's rate over the mean, at most 1 / burst_share
burst_share: 0.2       # the share of the time that lies in bursts
burst_ms: 200          # a burst's length
in_window: false       # true releases at rate_per_s in one window only, as the paper does
jitter_ms: 0           # each periodic release is late by up to this much

# How the table of requests is read.
arrivals_columns: null  # as scenario.trace_columns
arrivals_encoding: null # for the log alone
arrivals_decimal: null  # likewise
arrivals_time_unit: null  # likewise
arrivals_time_format: null  # likewise

# A workload of your own. With duration_s it counts as sustained traffic.
generator: null        # FILE.py with a WorkloadGenerator, which makes the jobs
params: null           # workload.params.KEY sets one of its parameters
