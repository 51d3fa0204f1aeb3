jobs: 100              # null draws the count from job_choices
job_choices: [60, 70, 80, 90, 100, 110, 120, 130, 140, 150, 160]
slot_ms: 1
window_ms: 180         # every job's lifetime lies within it
size_skew: 1.0         # 1 spreads input sizes evenly; more favours small ones

# [low, high), where high may be null. With either range set, the application mix and size_skew
# are drawn anew for each jobset until it lies inside.
uplink_utilization: null
compute_utilization: null
