# @package _global_
# Not in the paper: each request may run on one of four networks, and is worth the accuracy that it
# gains over its device's. Each fixed choice of network is a baseline.
#
# The times and accuracies are those that the paper's authors publish in gaochuanchao/mecRT. Assumed:
# two cards of each kind, one request on a card at a time, a deadline of 80 ms, an input of 0.15 MB,
# an output of 0.004 MB, and a device that draws 4 W. In their quickest modes the four cards serve
# about 880 requests a second.
defaults:
  - override /workload: poisson

jobsets: 5
objective: jobs
algorithms: [refine, priced]
# All requests are alike, and such LPs are slow to close their last gap. So the gap is wider than
# usual. Learning `priced`'s prices still takes most of the time.
lp:
  gap: 5.0e-3
params:
  refine: {iterations: 20000}
scenario:
  built_in_profile: accuracy
  fleet: {rtx3090: 2, rtx4090: 2}
workload:
  duration_s: 0.5
  slot_ms: 0.5
axes:
  workload.rate_per_s: [150, 300, 600, 900, 1800, 2700]
  scenario.modes: [null, resnet101, resnet152, convnext-l, regnet-y-l]
