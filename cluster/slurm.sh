#!/usr/bin/env bash
# Starts Ray over a SLURM allocation and runs a search on it. A requeued job continues the run.
#
#   sbatch --nodes 8 cluster/slurm.sh run.toml --workers -1 --run-dir runs/mine
#
# The arguments go to `islands run`; `--workers -1` evaluates on every core of the allocation.
# Activate the environment first: every node needs it, and the run directory must be readable from
# whichever node the job next starts on.
#
#SBATCH --job-name=islands
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --no-kill
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# Ray adds about 70 bytes to this path for its sockets, and a socket's path may have 107.
RAY_TMPDIR=${RAY_TMPDIR:-${TMPDIR:-/tmp}}
((${#RAY_TMPDIR} <= 30)) || RAY_TMPDIR=/tmp/islands-$UID-$SLURM_JOB_ID
export RAY_TMPDIR

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
# This script runs on the first node, whose own name may stand for 127.0.1.1 there. So take the
# address from which it reaches the last node; connecting a datagram socket sends nothing.
head_ip=${ISLANDS_HEAD_IP:-$(python -c '
import socket, sys
probe = socket.socket(type=socket.SOCK_DGRAM)
probe.connect((sys.argv[1], 9))
print(probe.getsockname()[0])' "${nodes[-1]}")}
address=$head_ip:${ISLANDS_PORT:-$((7000 + SLURM_JOB_ID % 1000))}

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

nodes_up() {
    (: >"/dev/tcp/${address/://}") 2>/dev/null || { echo 0; return; }
    timeout 30 python -c '
import ray, sys
ray.init(sys.argv[1], logging_level="ERROR", log_to_driver=False)
print(sum(node["Alive"] for node in ray.nodes()))' "$address" 2>/dev/null || echo 0
}

# Until every step that is still running has joined, or two minutes have passed.
wait_for_nodes() {
    local deadline=$((SECONDS + 120)) running step
    while ((SECONDS < deadline)); do
        if ! kill -0 "${steps[0]}" 2>/dev/null; then
            echo "error: Ray's head on ${nodes[0]} has ended; srun's message is above" >&2
            exit 1
        fi
        running=0
        for step in "${steps[@]}"; do
            kill -0 "$step" 2>/dev/null && running=$((running + 1))
        done
        if (($(nodes_up) >= running)); then
            ((running == ${#steps[@]})) || echo "warning: only $running nodes have started" >&2
            return
        fi
        sleep 1
    done
    echo "warning: not every node has joined; those that are late get work when they do" >&2
}

start_ray "${nodes[0]}" --head --node-ip-address="$head_ip" --port="${address#*:}" --include-dashboard=false
wait_for_nodes
for node in "${nodes[@]:1}"; do
    start_ray "$node" --address="$address"
done
wait_for_nodes

islands run "$@" --address "$address" &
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
