#!/usr/bin/env bash
# Run the checks of scripts/slurm_checks.py on a real one-node cluster.
# For Debian or Ubuntu, as root, after `make install`. It installs Slurm if that is missing, and
# starts and stops its daemons in namespaces of their own, whose only network is the loopback.
set -euo pipefail
bin=$(cd "${BIN:-$(dirname "$0")/../.venv/bin}" && pwd)
checks=$(cd "$(dirname "$0")" && pwd)/slurm_checks.py

if [ "${1:-}" != --inside ]; then
    if ! command -v slurmctld >/dev/null || ! command -v ip >/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            slurmctld slurmd slurm-client munge iproute2 >/dev/null
    fi
    # Every process in the PID namespace ends with this script.
    BIN=$bin exec unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" --inside "$@"
fi

work=$(mktemp -d)
chmod 755 "$work"
daemons=() # each stays in the foreground, so that its process ID is known
stop() {
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$work"
}
trap stop EXIT
cd "$work"
mkdir state spool
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # without a second address, names do not resolve

head -c 1024 /dev/urandom >munge.key
chmod 600 munge.key
munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --log-file="$work/munge.log" --seed-file="$work/munge.seed" \
    2>munge.err &
daemons+=($!)
for _ in $(seq 30); do
    [ -S munge.socket ] && break
    sleep 1
done

export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=10
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
MaxArraySize=3
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
KillWait=5
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
SlurmctldParameters=preempt_send_user_signal
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8192
PartitionName=main Nodes=localhost Default=YES State=UP
PartitionName=cancelling Nodes=localhost PreemptMode=CANCEL GraceTime=10 State=UP
PartitionName=urgent Nodes=localhost PriorityTier=2 State=UP
CONF
slurmctld -D 2>slurmctld.err &
daemons+=($!)
slurmd -D 2>slurmd.err &
daemons+=($!)
for _ in $(seq 30); do
    [ "$(sinfo --noheader --partition=main --format=%t 2>/dev/null)" = idle ] && break
    sleep 1
done
sinfo

shift
"$bin/python" "$checks" "$@"
