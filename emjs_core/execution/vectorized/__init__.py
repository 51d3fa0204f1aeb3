"""The fast path for fixed plans with no faults plays eight draws at once, one in each vector lane.

`queues` puts a plan's operations in one order that suits every draw. `playback` times them in one
pass, and `scoring` reads off what became of each job.
"""
