# Files. With none, the built-in trace and profile are used, and sites go where the traffic is.
trace: null            # a file, folder or glob of positions; null is the built-in trace
sites: null            # a table that overrides access_points; with a servers column, servers too
links: null            # a table of backhaul links between those sites
profile: null          # a table of applications and processing times
hardware: null         # a table of each kind of server's price, idle_w and peak_w

fleet: null            # servers by kind, as in `scenario.fleet.rtx3090=4`, in place of servers; other kinds get none
cloud: null            # further servers in a cloud, as in `scenario.cloud.rtx3090=8`
cloud_latency_ms: 20   # from any site to the cloud, each way
reach: null            # a job may use so many capable servers nearest its site, and the cloud; null is all

# These change the profile. The last three work on any profile, your own too.
gpu_times: assumed     # measured gives the built-in profile's GPU servers the times of a real card
allocation_penalty: 1  # a time becomes the whole server's time, plus this multiple of the difference
processing_scale: 1    # multiplies every time on a server
deadline_scale: 1      # multiplies the relative deadlines, which may then end after the window
built_in_profile: paper  # without a profile of your own: the paper's applications, or accuracy for one with four modes
modes: null            # keeps only these of the profile's modes; null keeps all

# For files that are ambiguous. The error message names the one to set.
trace_columns: null    # such as {id: cab, time: unix_time}, or with no header [time, id, skip, x, y]
sites_columns: null    # the same for the sites
links_columns: null    # likewise
profile_columns: null  # likewise
hardware_columns: null  # likewise
trace_units: null      # metres, degrees or feet
sites_units: null      # the same for the sites
trace_crs: null        # the coordinate system of x (east) and y (north), such as EPSG:25833
sites_crs: null        # the same for the sites
encoding: null         # of files that are not Unicode, such as cp1252
decimal: null          # point or comma
trace_encoding: null    # for the trace alone
trace_decimal: null     # likewise
sites_encoding: null    # for the sites alone
sites_decimal: null     # likewise
links_encoding: null    # for the links alone
links_decimal: null     # likewise
profile_encoding: null  # for the profile alone
profile_decimal: null   # likewise
hardware_encoding: null  # for the hardware alone
hardware_decimal: null   # likewise
time_format: null      # seconds, days (a spreadsheet's dates), or a form for strptime
time_unit: null        # of the trace: s, ms, us, ns, or seconds per tick, such as 0.04
max_gap_s: null        # a longer silence is an absence; null goes by each device's own intervals

start_s: null          # jobsets start at random from this time of the trace; null is its start
end_s: null            # jobsets end by this time of the trace; null is its end
speed: 1.0             # devices move this many times as fast as traced

height_m: 30           # the masts' height, which distances include
ring_radii_m: [100, 200]  # any number of rings
bandwidths_mhz: [80, 40]  # given to the access points in turn
uplink_mb_s: null      # per ring at 80 MHz, in proportion elsewhere; null is the paper's
downlink_mb_s: null    # the same for downloads
ring_gains_db: null    # per ring; rates are then bandwidth * log2(1 + power * gain / noise)
noise_dbm: -90         # the noise in that formula
ap_power_w: 2.08       # the access point's transmit power in that formula
upload_w: 2.08         # a device's power while it sends
download_w: 2.13       # a device's power while it receives
backhaul_mb_s: 1250    # a link's rate
backhaul_latency_ms: 0  # a link's latency
