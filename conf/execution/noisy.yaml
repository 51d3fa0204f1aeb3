enabled: true          # false in the default preset, none
draws: 20              # executions of each schedule under each setting
processing_cv: 0.1     # the coefficient of variation of processing times
transfer_cv: 0.1       # that of input and output sizes
factors: null          # a table with a column factor, actual over predicted, in place of both coefficients
factors_columns: null  # as scenario.trace_columns
factors_encoding: null  # for the factors alone
factors_decimal: null   # likewise
position_error_m: 0    # the standard deviation of each path's offset, in each direction
start: planned         # the gate: planned, early or ready
faults: null           # a table of server, from_ms, to_ms and slowdown
faults_columns: null   # as scenario.trace_columns
faults_encoding: null  # for the faults alone
faults_decimal: null   # likewise
down_servers: 0        # so many are down in each draw, taking turns
down_sets: drawn       # every takes each set of so many servers in turn, alike in all jobsets; a search does
slow_servers: 0        # so many others are slow
slowdown: 1.5          # how many times as long those take
fault_from_ms: 0       # when these faults begin
fault_to_ms: null      # when they end; null is never
detect_ms: 50          # how late an algorithm hears that a server is down, or back
