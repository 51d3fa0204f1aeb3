# Files. With none, the built-in trace and profile are used, and sites go where the traffic is.
trace: null               # A file, folder or glob of the devices' positions. With null, the built-in trace is used.
sites: null               # A table of access points. It replaces `access_points`, and also `servers` if it has such a column.
links: null               # A table of the backhaul links between those sites.
profile: null             # A table of applications and their processing times. With null, a built-in one is used.
hardware: null            # A table of each kind of server's `price`, `idle_w` and `peak_w`.

fleet: null               # The number of servers of each kind, as in `scenario.fleet.rtx3090=4`. It replaces `servers`, and kinds that it omits get none.
cloud: null               # Further servers in a cloud, as in `scenario.cloud.rtx3090=8`.
cloud_latency_ms: 20      # The latency between any site and the cloud, each way.
reach: null               # A job may use only this many of the nearest servers that can run it, and the cloud. With null, it may use all.

# These change the profile. All but gpu_times and built_in_profile work on your own profile too.
gpu_times: assumed        # With `measured`, the built-in profile's GPU servers get times that were measured on a real card.
allocation_penalty: 1     # Multiplies the extra time that a job takes on a part of a server, compared with the whole server.
processing_scale: 1       # Multiplies every processing time on a server.
deadline_scale: 1         # Multiplies the time from each job's release to its deadline.
built_in_profile: paper   # The profile to use if you give none: `paper` has the paper's applications, and `accuracy` has one application with four modes.
modes: null               # A list of the profile's modes that jobs may use. With null, they may use all.

# For files that are ambiguous. The error message names the one to set.
trace_columns: null       # Which column fills which role in the trace, as in `{id:cab,time:unix_time}`. With no header, list the roles, as in `[time,id,skip,x,y]`.
sites_columns: null       # Which column fills which role in the table of sites, written like `scenario.trace_columns`.
links_columns: null       # Which column fills which role in the table of links, written like `scenario.trace_columns`.
profile_columns: null     # Which column fills which role in the profile, written like `scenario.trace_columns`.
hardware_columns: null    # Which column fills which role in the table of hardware, written like `scenario.trace_columns`.
trace_units: null         # The unit of the trace's positions: `metres`, `degrees` or `feet`.
sites_units: null         # The unit of the sites' positions: `metres`, `degrees` or `feet`.
trace_crs: null           # The coordinate system of the trace's `x` (east) and `y` (north), such as `EPSG:25833`.
sites_crs: null           # The coordinate system of the sites' `x` (east) and `y` (north), such as `EPSG:25833`.
encoding: null            # The code page of all files that are not Unicode, such as `cp1252`.
decimal: null             # The decimal mark of all tables: `point` or `comma`.
trace_encoding: null      # The code page of the trace, in place of `scenario.encoding`.
trace_decimal: null       # The decimal mark of the trace: `point` or `comma`.
sites_encoding: null      # The code page of the table of sites, in place of `scenario.encoding`.
sites_decimal: null       # The decimal mark of the table of sites: `point` or `comma`.
links_encoding: null      # The code page of the table of links, in place of `scenario.encoding`.
links_decimal: null       # The decimal mark of the table of links: `point` or `comma`.
profile_encoding: null    # The code page of the profile, in place of `scenario.encoding`.
profile_decimal: null     # The decimal mark of the profile: `point` or `comma`.
hardware_encoding: null   # The code page of the table of hardware, in place of `scenario.encoding`.
hardware_decimal: null    # The decimal mark of the table of hardware: `point` or `comma`.
time_format: null         # How times are written: `seconds`, `days` for a spreadsheet's dates, or a format for `strptime`.
time_unit: null           # The unit of the trace's times: `s`, `ms`, `us`, `ns`, or the seconds in a tick, such as 0.04.
max_gap_s: null           # A device is absent if its trace is silent for longer than this. With null, its usual interval decides.

start_s: null             # Each jobset starts at a random time of the trace, no earlier than this. With null, that is the trace's start.
end_s: null               # Each jobset ends by this time of the trace. With null, that is the trace's end.
speed: 1.0                # Devices move this many times as fast as in the trace.

height_m: 30              # The height of the access points, which counts in their distance from a device.
ring_radii_m: [100, 200]  # The outer radius of each ring of coverage. There may be up to 64 rings.
bandwidths_mhz: [80, 40]  # The access points take these bandwidths in turn.
uplink_mb_s: null         # The upload rate in each ring at 80 MHz. Other bandwidths get rates in proportion. With null, the paper's rates are used.
downlink_mb_s: null       # The download rate in each ring at 80 MHz. Other bandwidths get rates in proportion. With null, the paper's rates are used.
ring_gains_db: null       # The channel gain in each ring. If it is given, a rate is `bandwidth * log2(1 + power * gain / noise)`.
noise_dbm: -90            # The noise power, for rates that come from `ring_gains_db`.
ap_power_w: 2.08          # An access point's transmit power, for rates that come from `ring_gains_db`.
upload_w: 2.08            # The power that a device draws while it sends.
download_w: 2.13          # The power that a device draws while it receives.
backhaul_mb_s: 1250       # The rate of a backhaul link, unless the table of links gives one.
backhaul_latency_ms: 0    # The latency of a backhaul link, unless the table of links gives one.
