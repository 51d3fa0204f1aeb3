enabled: true          # false in the default preset, none
draws: 20              # executions of each schedule under each setting
processing_cv: 0.1     # the coefficient of variation of processing times
transfer_cv: 0.1       # that of input and output sizes
factors: null          # a table with a column factor, actual over predicted, in place of both coefficients
factors_columns: null  # as scenario.trace_columns
factors_encoding: null  # for the factors alone
factors_decimal: null   # likewise
position_error_m: 0    # the standard deviation of each path's offset, in each direction
start: planned         # the gate: planned or early
