#!/usr/bin/env bash
# Usage: tests/slurm.sh COMMAND...
# Runs COMMAND as root on a throw-away Slurm cluster: three nodes with accounts, enforced memory
# and limits, and a partition that is pre-empted. The cluster lives in its own network,
# mount and process namespaces, so it touches no Slurm of the host and dies with COMMAND.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
  for tool in slurmctld slurmd slurmdbd sbatch munged mariadbd ip unshare; do
    PATH=$PATH:/usr/sbin command -v "$tool" >/dev/null || {
      echo "$tool is missing. Install the packages that .ci/run lists." >&2
      exit 1
    }
  done
  ((EUID == 0)) || { echo "Starting Slurm needs root. Run this with sudo." >&2; exit 1; }
  mkdir -p /etc/slurm
  exec unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" --inside "$@"
fi
shift
export PATH=$PATH:/usr/sbin

# Snakemake's plugin unsets SLURM_CONF inside jobs, so the files must be at the default place.
home=/etc/slurm
mount -t tmpfs -o mode=755 slurm "$home"
mkdir "$home/state"
hostname localhost
ip link set lo up
# getaddrinfo ignores IPv4 unless some address other than 127.0.0.1 is configured.
ip address add 127.0.0.2/8 dev lo

# A job that is queued again waits for cred_expire seconds.
echo "CgroupPlugin=cgroup/v1" >"$home/cgroup.conf"
printf '%s\n' >"$home/slurm.conf" \
  "ClusterName=wpcn" \
  "SlurmctldHost=localhost" \
  "NodeName=node[1-3] NodeHostname=localhost Port=[6901-6903] CPUs=1 RealMemory=8000" \
  "PartitionName=all Nodes=ALL PriorityTier=10 PreemptMode=OFF Default=YES" \
  "PartitionName=spare Nodes=ALL PriorityTier=1 PreemptMode=CANCEL" \
  "PreemptType=preempt/partition_prio" \
  "PreemptMode=CANCEL" \
  "AccountingStorageType=accounting_storage/slurmdbd" \
  "AccountingStorageEnforce=limits" \
  "AccountingStoragePass=$home/munge.socket" \
  "JobAcctGatherType=jobacct_gather/linux" \
  "JobAcctGatherParams=OverMemoryKill" \
  "JobAcctGatherFrequency=task=3" \
  "KillWait=2" \
  "MessageTimeout=5" \
  "StateSaveLocation=$home/state" \
  "SlurmctldPidFile=$home/controller.pid" \
  "SlurmdPidFile=$home/%n.pid" \
  "SlurmdSpoolDir=$home/%n" \
  "SlurmdParameters=config_overrides" \
  "ProctrackType=proctrack/linuxproc" \
  "SelectType=select/cons_tres" \
  "SelectTypeParameters=CR_CPU_Memory" \
  "SchedulerParameters=sched_interval=1,batch_sched_delay=0" \
  "AuthInfo=socket=$home/munge.socket,cred_expire=10" \
  "MinJobAge=3600"
printf '%s\n' >"$home/slurmdbd.conf" \
  "DbdHost=localhost" \
  "AuthInfo=socket=$home/munge.socket" \
  "PidFile=$home/slurmdbd.pid" \
  "StorageType=accounting_storage/mysql" \
  "StorageHost=127.0.0.1"
chmod 600 "$home/slurmdbd.conf"

wait_for() {
  for _ in $(seq 120); do
    eval "$1" 2>/dev/null && return
    sleep 0.5
  done
  cat "$home/log" >&2
  echo "Slurm did not start: still waiting for $1" >&2
  exit 1
}

trap 'cat "$home/log" >&2; echo "Slurm did not start. Its log is above." >&2' ERR
mungekey --create --keyfile "$home/munge.key"
munged --foreground --force --key-file "$home/munge.key" --socket "$home/munge.socket" \
  --pid-file "$home/munge.pid" --seed-file "$home/munge.seed" &>>"$home/log" &
wait_for "test -S $home/munge.socket"
# In a shared /tmp, two databases would delete each other's temporary tables.
database=(--no-defaults --user=root "--datadir=$home/database" "--tmpdir=$home")
mariadb-install-db "${database[@]}" &>>"$home/log"
mariadbd "${database[@]}" --skip-grant-tables "--socket=$home/database.socket" &>>"$home/log" &
wait_for "test -S $home/database.socket"
slurmdbd -D &>>"$home/log" &
wait_for "sacctmgr --immediate add cluster wpcn >/dev/null"
sacctmgr --immediate add account lab >>"$home/log"
sacctmgr --immediate add user root account=lab >>"$home/log"
slurmctld -D &>>"$home/log" &
for node in node1 node2 node3; do
  mkdir "$home/$node"
  slurmd -D -N "$node" &>>"$home/log" &
done
wait_for "sinfo --noheader --partition all --format %D%t | grep -qx 3idle"
trap - ERR
"$@"
