enabled: true             # Whether schedules are executed under noise and faults. It is false in the default preset, `none`.
draws: 20                 # How many times each schedule is executed under each setting of these keys.
processing_cv: 0.1        # The noise in processing times, as their standard deviation over their mean.
transfer_cv: 0.1          # The noise in input and output sizes, as their standard deviation over their mean.
factors: null             # A table whose column `factor` holds actual over predicted values. It replaces `processing_cv` and `transfer_cv`.
factors_columns: null     # Which column fills which role in the table of factors, written like `scenario.trace_columns`.
factors_encoding: null    # The code page of the table of factors, in place of `scenario.encoding`.
factors_decimal: null     # The decimal mark of the table of factors: `point` or `comma`.
position_error_m: 0       # How far devices are from their predicted paths, as a standard deviation in each direction.
start: planned            # When an operation may begin: `planned` keeps to the schedule, `early` allows an earlier start, and `ready` also allows another order.
faults: null              # A table of the times at which servers are down or slow.
faults_columns: null      # Which column fills which role in the table of faults, written like `scenario.trace_columns`.
faults_encoding: null     # The code page of the table of faults, in place of `scenario.encoding`.
faults_decimal: null      # The decimal mark of the table of faults: `point` or `comma`.
down_servers: 0           # How many servers are down in each draw. The servers take turns.
down_sets: drawn          # Which servers are down: `drawn` picks them by the seed, and `every` goes through every combination of that many servers, one in each draw, in the same order for each jobset.
slow_servers: 0           # How many further servers are slow in each draw.
slowdown: 1.5             # How many times as long processing takes on those slow servers.
fault_from_ms: 0          # When the faults of `down_servers` and `slow_servers` begin.
fault_to_ms: null         # When the faults of `down_servers` and `slow_servers` end. With null, they never do.
detect_ms: 50             # How long an algorithm takes to hear that a server is down, or is back.
