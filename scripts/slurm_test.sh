#!/usr/bin/env bash
# Check that a sweep through Slurm gives the serial sweep's numbers, on a real one-node cluster.
# For Debian or Ubuntu, as root, after `make install`. It installs Slurm if that is missing, and
# starts and stops its daemons in namespaces of their own, whose only network is the loopback.
set -euo pipefail
bin=$(cd "${BIN:-$(dirname "$0")/../.venv/bin}" && pwd)

if [ "${1:-}" != --inside ]; then
    if ! command -v slurmctld >/dev/null || ! command -v ip >/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            slurmctld slurmd slurm-client munge iproute2 >/dev/null
    fi
    # Every process in the PID namespace ends with this script.
    BIN=$bin exec unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" --inside
fi

work=$(mktemp -d)
chmod 755 "$work"
trap 'pkill "slurmctld|slurmd|munged" || true; sleep 1; rm -rf "$work"' EXIT
cd "$work"
mkdir state spool
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # without a second address, names do not resolve

head -c 1024 /dev/urandom >munge.key
chmod 600 munge.key
munged --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --log-file="$work/munge.log" --seed-file="$work/munge.seed"

export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
slurmctld
slurmd
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ] && break
    sleep 1
done
sinfo

sweep=(-m problem=logdet,drifting_cut solver=zo_forward,min_norm_point,online_zo seeds=3 budget.iterations=200)
"$bin/sfm-bench" run "${sweep[@]}" out=serial
timeout 600 "$bin/sfm-bench" run "${sweep[@]}" out=slurm hydra/launcher=slurm
grep -q 'JobId=.* done' slurmctld.log
"$bin/python" - <<'PYTHON'
import pandas as pd
import sfm_bench

for load in (sfm_bench.load_runs, sfm_bench.load_traces, sfm_bench.load_hits):
    serial, slurm = (
        load(store).drop(columns=["seconds", "created", "command"], errors="ignore")
        for store in ("serial", "slurm")
    )
    pd.testing.assert_frame_equal(serial, slurm, check_exact=True)
print(f"Slurm and serial agree on all {len(sfm_bench.load_runs('slurm'))} runs")
PYTHON
