"""The generators, which draw a jobset's jobs in a city.

`generation` runs a `WorkloadGenerator` with a `WorkloadContext`. A user's makes its jobs one by
one. The built-in ones draw theirs as columns, in `window` and `sustained`.
"""
