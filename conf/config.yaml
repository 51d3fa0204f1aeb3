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

output: null           # the sweep's folder or s3:// URI; null is results/EXPERIMENT
seed: 0                # decides every random draw
jobsets: 10            # trials per point
common_jobs: false     # true lets points that differ in the network meet the same jobs
inputs: null           # a glob of jobset files, in place of generation; several are an axis

params: {}             # params.NAME.KEY sets an algorithm's parameter
plugins: {}            # plugins.NAME=FILE.py names a user's algorithm
measures: []           # users' own measures, each as FILE.py or FILE.py:Class

objective: energy      # what counts: saved energy, or with jobs the requests served
margin:                # every algorithm plans on a cautious copy of the jobset
  stretch: 0           # processing times are multiplied by 1 + stretch
  slack_ms: 0          # deadlines are this much earlier

axes: {}               # KEY: [values]; the same as KEY=a,b,c on the command line
paired: []             # axes that move together: a list of keys, or several lists

lp:
  bound: true          # false skips the bound, and every ratio is null
  gap: 1.0e-3          # the relative gap to certify; bound_gap shows the gap reached
  time_limit: null     # seconds per LP
  cache: null          # a local folder in which sweeps share LP solutions

limits:
  time_s: 3600         # per algorithm run, enforced from outside its process
  memory_mb: null      # per worker, of which about 300 MB are libraries
  retries: 1           # after a crash or running out of memory
  failures: 20         # stop if this many trials fail before any run succeeds
  outage_s: 600        # how long to wait for an object store that is down

retry_failed: false    # true runs the failed runs again
store_jobs: true       # false leaves the table `jobs` empty, for very large sweeps
