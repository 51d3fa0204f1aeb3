"""The workloads, which draw a jobset's jobs in a city. Begin at `generation.generate`.

The built-in ones, `window` and `sustained`, draw all their jobs at once. A user's
`WorkloadGenerator` makes them one by one, through a `WorkloadContext`. Both turn their draws into
jobs with `jobs.job_table_of`.
"""
