jobs: 100              # null draws the count from job_choices
job_choices: [60, 70, 80, 90, 100, 110, 120, 130, 140, 150, 160]
slot_ms: 1
window_ms: 180         # every job's lifetime lies within it
size_skew: 1.0         # 1 spreads input sizes evenly; more favours small ones

# [low, high), where high may be null. With either range set, the application mix and size_skew
# are drawn anew for each jobset until it lies inside.
uplink_utilization: null
compute_utilization: null

# Lasting traffic: one of the next three keys replaces jobs, window_ms and the ranges above.
rate_per_s: null       # Poisson arrivals
period_ms: null        # each covered device releases a job this often
arrivals: null         # a table of requests
duration_s: null       # for how long jobs arrive; with arrivals, null is the whole table

burst_factor: 1        # in a burst, the rate is this many times rate_per_s, which stays the mean
burst_share: 0.2       # the share of the time that lies in bursts
burst_ms: 200          # a burst's length
in_window: false       # true releases at rate_per_s in one window only, as the paper does
jitter_ms: 0           # each periodic release is late by up to this much
