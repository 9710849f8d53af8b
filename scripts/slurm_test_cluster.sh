#!/usr/bin/env bash
# A one-node Slurm for the tests, on loopback and with no accounting. Run it as root, with Debian's
# slurmctld, slurmd, slurm-client and munge installed.
#
#   slurm_test_cluster.sh start DIR    then `. DIR/env` in the shell that submits
#   slurm_test_cluster.sh stop DIR
#
# DIR holds a socket, so keep its path short. Everyone must be able to enter it, or munge refuses.
set -euo pipefail

fail() { echo "$0: $*" >&2; exit 1; }

[[ $# -eq 2 && ($1 == start || $1 == stop) ]] || fail "usage: start DIR | stop DIR"
home=$(realpath -m "$2")
[[ $home =~ ^[[:alnum:]/._-]+$ ]] || fail "use only letters, digits and . _ - in $home"
daemons=(slurmd slurmctld munged)
PATH=$PATH:/usr/sbin

# patiently SECONDS COMMAND...: try until it succeeds.
patiently() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.2
    done
}

# A pid may have been reused since it was written, so the process must also name our folder.
alive() { [[ -s $home/$1.pid ]] && grep -qsaF -- "$home/" "/proc/$(<"$home/$1.pid")/cmdline"; }
gone() { ! grep -qsaF -- "$home/" "/proc/$1/cmdline"; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
node_is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }

stop() {
    local daemon pid
    if alive slurmctld; then
        . "$home/env"
        scancel --partition=test || true
        patiently 20 queue_is_empty || true
    fi
    for daemon in "${daemons[@]}"; do
        alive "$daemon" || continue
        pid=$(<"$home/$daemon.pid")
        kill "$pid"
        patiently 10 gone "$pid" || kill -KILL "$pid"
    done
}

free_ports() {
    python3 -c '
import socket
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(each.getsockname()[1] for each in sockets))'
}

configure() {
    local node=$1 controller_port node_port
    read -r controller_port node_port < <(free_ports)
    mkdir -p "$home"/{bin,spool,state}
    chmod 755 "$home"
    (umask 077 && head --bytes=256 /dev/urandom >"$home/munge.key")
    echo "CgroupPlugin=cgroup/v1" >"$home/cgroup.conf"  # never used, but v2 would look for systemd

    # The node claims more than the machine may have, so that the tests can ask for it.
    cat >"$home/slurm.conf" <<END
ClusterName=test
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$home/munge.socket

SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny

StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdPidFile=$home/slurmd.pid
SlurmdLogFile=$home/slurmd.log

ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
MinJobAge=1800
KillWait=10

SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=test Nodes=$node Default=YES State=UP
END

    # Snakemake clears SLURM_CONF inside a job, and srun would then look for a controller in DNS.
    cat >"$home/bin/srun" <<END
#!/bin/sh
export SLURM_CONF=$home/slurm.conf
exec /usr/bin/srun "\$@"
END
    chmod +x "$home/bin/srun"
    echo "export SLURM_CONF=$home/slurm.conf PATH=$home/bin:\$PATH" >"$home/env"
}

start() {
    local node addresses daemon
    ((EUID == 0)) || fail "only root can start Slurm"
    for daemon in "${daemons[@]}"; do
        command -v "$daemon" >/dev/null || fail "$daemon is not installed"
        ! alive "$daemon" || fail "a cluster is already running in $home"
    done
    # The daemons listen on the address of the host's name, and must not be reachable from outside.
    node=$(hostname --short)
    addresses=$(getent ahostsv4 "$node") || fail "the host name $node has no address"
    ! grep -qv '^127\.' <<<"$addresses" || fail "the host name $node has an address that is not loopback"

    configure "$node"
    . "$home/env"
    trap stop EXIT
    munged --origin=127.0.0.1 --socket="$home/munge.socket" --key-file="$home/munge.key" \
        --seed-file="$home/munged.seed" --pid-file="$home/munged.pid" --log-file="$home/munged.log"
    slurmctld -c -f "$SLURM_CONF"
    slurmd -f "$SLURM_CONF"
    patiently 30 node_is_idle || fail "the node did not come up; see the logs in $home"
    trap - EXIT
    echo "Slurm is running. To use it: . $home/env"
}

"$1"
