# The small MEC, with its six GPU servers on times that were measured on shares of an H200.
# Its CPU servers and its devices are still assumed.
defaults: [small, _self_]

gpu_times: measured
