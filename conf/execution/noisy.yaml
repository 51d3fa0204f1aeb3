enabled: true
draws: 20              # executions of each schedule under each setting
processing_cv: 0.1     # the coefficient of variation of processing times
transfer_cv: 0.1       # that of input and output sizes
factors: null          # a table of measured factors, in place of both coefficients
position_error_m: 0    # the standard deviation of each path's offset, in each direction
start: planned         # or early; online algorithms always run under planned
