defaults:
  - _self_
  - scenario: small
  - workload: default
  - algorithm: paper
  - execution: none
  - cluster: local
  - tracking: local
  - experiment: default

output: null         # the sweep's folder or s3:// URI; null is results/EXPERIMENT
seed: 0
jobsets: 10          # trials per point
common_jobs: false   # true lets points that differ in the network meet the same jobs
inputs: null         # a glob of jobset files, in place of generation

params: {}           # params.NAME.KEY; `emjs algorithms` lists them
plugins: {}          # plugins.NAME=FILE.py names a user's algorithm

margin:              # every algorithm plans on a cautious copy of the jobset
  stretch: 0         # processing times are multiplied by 1 + stretch
  slack_ms: 0        # deadlines are this much earlier

axes: {}             # KEY: [values]; the same as KEY=a,b,c on the command line
paired: []           # lists of swept keys that move together

lp:
  bound: true        # false skips the bound, and every ratio is null
  gap: 1.0e-3
  time_limit: null   # seconds per LP
  cache: null        # a local folder in which sweeps share LP solutions

limits:
  time_s: 3600       # per algorithm run
  memory_mb: null    # per worker
  retries: 1         # after a crash or running out of memory
  failures: 20       # stop if this many trials fail before any run succeeds
  outage_s: 600      # how long to wait for an object store that is down

retry_failed: false
store_jobs: true     # false leaves the table `jobs` empty, for very large sweeps
