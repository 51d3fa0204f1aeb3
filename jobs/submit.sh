#!/usr/bin/env bash
# Submit a sweep through the Ray Jobs API:  jobs/submit.sh experiment=offline output=offline
# RAY_DASHBOARD is the cluster's dashboard, and RAY_AUTH_TOKEN its token.
# See docs/guides/run-on-a-cluster.md.
set -euo pipefail
exec emjs submit --address "${RAY_DASHBOARD:-http://127.0.0.1:8265}" "$@"
