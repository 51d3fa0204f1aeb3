# No Ray and no child process: trials run in the driver, where a debugger can reach them.
defaults: [local, _self_]

enabled: false
