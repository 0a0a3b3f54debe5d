#!/usr/bin/env bash
# Starts Ray over a SLURM allocation and runs a search on it. A requeued job continues the run.
#
#   sbatch --nodes 8 cluster/slurm.sh run.toml --run-dir runs/mine
#
# The arguments go to `islands run`. Activate the environment first: every node needs it, and the
# run directory must be readable from whichever node the job next starts on.
#
#SBATCH --job-name=islands
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
head_ip=$(python -c 'import socket, sys; print(socket.gethostbyname(sys.argv[1]))' "${nodes[0]}")
port=${ISLANDS_PORT:-$((7000 + SLURM_JOB_ID % 1000))}

steps=()
stop_ray() {
    kill "${steps[@]}" 2>/dev/null || true
    wait
}
trap stop_ray EXIT

start_ray() {
    local node=$1
    shift
    # shellcheck disable=SC2016  # each node fills in its own count of cores
    srun --nodes=1 --ntasks=1 --nodelist="$node" --overlap \
        bash -c 'exec ray start --block --num-cpus="$SLURM_CPUS_ON_NODE" "$@"' ray "$@" >/dev/null &
    steps+=($!)
}

start_ray "${nodes[0]}" --head --node-ip-address="$head_ip" --port="$port" --include-dashboard=false
for _ in $(seq 120); do
    (: >"/dev/tcp/$head_ip/$port") 2>/dev/null && break
    sleep 1
done
for node in "${nodes[@]:1}"; do
    start_ray "$node" --address="$head_ip:$port"
done

# Nodes that are slow to join get islands when they do.
islands run "$@" --address "$head_ip:$port" &
search=$!

out_of_time=false
trap 'out_of_time=true; kill -TERM "$search"' USR1
trap 'kill -TERM "$search"' TERM
while true; do
    status=0
    wait "$search" || status=$?
    kill -0 "$search" 2>/dev/null || break # a signal ended the wait, and not yet the search
done

if $out_of_time && ((status != 0)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
