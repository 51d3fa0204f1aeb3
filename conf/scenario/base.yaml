# Files. With none, the built-in trace and profile are used, and sites go where the traffic is.
trace: null            # a file, a folder or a glob
sites: null            # overrides access_points; with a servers column, servers too
links: null
profile: null

# For files that are ambiguous. The error message names the one to set.
trace_columns: null    # {id: cab, time: unix_time}, or with no header [time, id, skip, x, y]
sites_columns: null
trace_units: null      # metres, degrees or feet
sites_units: null
encoding: null         # of files that are not Unicode, such as cp1252
decimal: null          # point or comma
time_format: null      # seconds, days (a spreadsheet's dates), or a form for strptime
time_unit: null        # of the trace: s, ms, us, ns, or seconds per tick, such as 0.04
max_gap_s: null        # a longer silence is an absence; null is 1.5 times the usual interval

start_s: null          # jobsets are drawn between these times; null is the trace's own span
end_s: null
speed: 1.0             # devices move this many times as fast as traced

height_m: 30
ring_radii_m: [100, 200]
bandwidths_mhz: [80, 40]   # given to the access points in turn
uplink_mb_s: null      # per ring at 80 MHz, in proportion elsewhere; null is the paper's
downlink_mb_s: null
ring_gains_db: null    # per ring; derives the rates by Shannon's formula
noise_dbm: -90
ap_power_w: 2.08       # the access point's transmit power, for Shannon's formula
upload_w: 2.08
download_w: 2.13
backhaul_mb_s: 1250
