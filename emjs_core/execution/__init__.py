"""The package plays a schedule on what really happened, or on draws of noise and faults.

`executor.Executor` is the way in. It reads a jobset as `timings`, draws `noise` and `faults`, and
plays each draw in the `simulator` or, for a fixed plan with no faults, on the `vectorized` fast
path. Both queue the same `operations`. They report what became of each request of the `traffic` as
a `service`, which users see as an `outcome.Execution`, and their `job_measure`s as `job_frames`.
"""
