# A key's comment, here and in each group's base file, is its line in the manual: run `make docs`.
defaults:
  - _self_
  - scenario: small
  - workload: default
  - algorithm: paper
  - execution: none
  - cluster: local
  - tracking: local
  - experiment: default

output: null              # The sweep's folder or `s3://` URI. With null, it is `results/EXPERIMENT`.
seed: 0                   # The seed from which every random draw follows.
jobsets: 10               # How many jobsets are drawn at each point.
common_jobs: false        # With true, points that differ only in `scenario` keys are given the same jobs.
inputs: null              # A glob of jobset files to run in place of generated jobsets. Several globs are an axis.

params: {}                # The algorithms' parameters, as in `params.lhjs.kappa=2`.
plugins: {}               # Names for your own algorithms, as in `plugins.NAME=FILE.py`.
measures: []              # Your own measures, each as `FILE.py` or `FILE.py:Class`.

objective: energy         # What algorithms maximize: `energy` for the energy saved, or `jobs` for the requests served.
margin:                # every algorithm plans on a cautious copy of the jobset
  stretch: 0              # Algorithms plan as if processing took longer by this share. With 0.1, they allow 10 % more.
  slack_ms: 0             # Algorithms plan as if every deadline were this much earlier.

axes: {}                  # An experiment's axes. `KEY: [a, b]` here is the same as `KEY=a,b` on the command line.
paired: []                # Axes that move together instead of being combined. Give a list of keys, or several such lists.

lp:
  bound: true             # With false, the LP bound is not computed, and every ratio to it is null.
  gap: 1.0e-3             # An LP is solved until it is within this share of its optimum. The column `bound_gap` shows the share reached.
  time_limit: null        # The most seconds that one LP may take. With null, there is no limit.
  cache: null             # A local folder in which sweeps share the LPs that they have solved.

limits:
  time_s: 3600            # The most seconds that one algorithm may take on one jobset.
  memory_mb: null         # The most memory that a worker may use, including about 300 MB for libraries.
  retries: 1              # How often a run is tried again after it crashes or runs out of memory.
  failures: 20            # The sweep stops if this many trials fail before any run succeeds.
  outage_s: 600           # How long a sweep waits for an object store that is down.

retry_failed: false       # With true, a resumed sweep tries its failed runs again.
store_jobs: true          # With false, the table `jobs` stays empty, which saves space in very large sweeps.
