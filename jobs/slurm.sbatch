#!/usr/bin/env bash
# With the environment that has emjs active:  sbatch jobs/slurm.sbatch experiment=offline
# Submitting the same again resumes.
#SBATCH --job-name=emjs
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=08:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled:

# Slurm 22.05 to 23.02 does not pass --cpus-per-task on to srun, which may then get a single core.
cpus=$SLURM_CPUS_PER_TASK

# A batch script runs on the first node, which becomes the head.
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
# Two ports for each job: above Slurm's (6817 to 6819) and Ray's (up to 19999), and below those that
# the system hands out (from 32768).
port=$((20000 + SLURM_JOB_ID % 5000 * 2))
# The head's address as the other nodes know it. Ray would take that of the route to the internet,
# which compute nodes may lack or have on another network.
head=$(srun --overlap --nodes=1 --ntasks=1 --cpus-per-task="$cpus" --nodelist="${nodes[-1]}" \
  getent ahostsv4 "${nodes[0]}" | awk 'NR == 1 { print $1 }')
address="$head:$port"
start=(ray start --block --num-cpus "$cpus")

srun --overlap --nodes=1 --ntasks=1 --cpus-per-task="$cpus" --nodelist="${nodes[0]}" \
  "${start[@]}" --head --port "$port" --ray-client-server-port "$((port + 1))" \
  --node-ip-address "$head" --include-dashboard=false &
for _ in {1..60}; do
  ray health-check --address "$address" >/dev/null 2>&1 && break
  sleep 2
done
for node in "${nodes[@]:1}"; do
  srun --overlap --nodes=1 --ntasks=1 --cpus-per-task="$cpus" --nodelist="$node" \
    "${start[@]}" --address "$address" &
done

# The driver replaces this shell, so it gets Slurm's SIGTERM and saves. Slurm then ends the steps.
exec emjs run "$@" "cluster.address=$address"
