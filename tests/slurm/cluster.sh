#!/usr/bin/env bash
# cluster.sh COMMAND...: runs it in a scratch folder, against a throw-away Slurm of two nodes.
# Each has 2 CPUs, or NODE_CPUS.
# The cluster has network and process namespaces of its own, so it cannot reach a real Slurm and
# leaves no process behind. Exits with 77, for a skipped test, where it cannot be had.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

if [[ ${1:-} != --inside ]]; then
    for tool in munged slurmctld slurmd sbatch; do
        command -v "$tool" >/dev/null || { echo "skipped: $tool is not installed" && exit 77; }
    done
    namespaces=("$(dirname -- "$0")/../isolated.sh" unshare --pid --mount-proc --kill-child)
    # Slurm cannot work as the pretended root that an ordinary user is in there.
    ((EUID == 0)) || namespaces+=(--map-user="$EUID" --map-group="$(id -g)")
    "${namespaces[@]}" ip link show near >/dev/null ||
        { echo "skipped: no namespaces for a private Slurm" && exit 77; }
    # Removed from out here, once the daemons can write to it no more.
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    # On the one core that this shell is on, so that a job lasts a while on any machine.
    "${namespaces[@]}" taskset -c "$(awk '{ print $39 }' /proc/self/stat)" \
        "$0" --inside "$scratch" "$@"
    exit
fi
scratch=$2
shift 2

unset "${!SLURM_@}" "${!SBATCH_@}" "${!SRUN_@}" "${!SQUEUE_@}" "${!FOURROLL_@}"
host=$(hostname -s)
mkdir "$scratch"/{state,"$host",second,work}

export SLURM_CONF=$scratch/slurm.conf
cat >"$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=27017
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
CredType=cred/munge
AuthInfo=socket=$scratch/munge.sock,cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/%n
TmpFS=$scratch/%n
SlurmctldPidFile=$scratch/controller.pid
SlurmdPidFile=$scratch/%n.pid
SlurmctldLogFile=$scratch/controller.log
SlurmdLogFile=$scratch/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MessageTimeout=60
MpiDefault=none
MailProg=/bin/true
ReturnToService=2
KillWait=5
NodeName=DEFAULT CPUs=${NODE_CPUS:-2} RealMemory=8000
NodeName=$host NodeHostname=$host NodeAddr=127.0.0.1 Port=27018
NodeName=second NodeHostname=$host NodeAddr=127.0.0.1 Port=27019
PartitionName=all Nodes=$host,second Default=YES State=UP
EOF

(umask 077 && head -c 128 /dev/urandom >"$scratch/munge.key")
munged --force --key-file="$scratch/munge.key" --socket="$scratch/munge.sock" \
    --pid-file="$scratch/munge.pid" --log-file="$scratch/munge.log" \
    --seed-file="$scratch/munge.seed" 2>/dev/null
slurmctld -D -c &>/dev/null &
slurmd -D -N "$host" &>/dev/null &
slurmd -D -N second &>/dev/null &

until [[ $(sinfo -h -t idle -o %D 2>/dev/null) == 2 ]]; do
    ((SECONDS < 120)) || { tail -n 20 "$scratch"/*.log && exit 1; }
    sleep 0.2
done

# The two nodes have one host name, so their ranks would open the same shared-memory files.
export OMPI_MCA_btl=self,tcp
cd "$scratch/work"
"$@" || { tail -n 40 ./*.out && exit 1; }
