#!/bin/bash
# Runs the Slurm recipe of docs/guides/evaluators.md on a private one-node cluster, and cancels one step midway.
# Needs Linux, root, Go, Slurm, MUNGE, jq and iproute2.
set -euo pipefail
fail() { echo "FAIL: $*" >&2; exit 1; }

# srun listens on every interface, so the trial gets a network of its own that has only loopback.
if [ "${1:-}" != --inside ]; then
  [ "$(id -u)" = 0 ] || fail "run this as root"
  for tool in go slurmctld slurmd salloc munged jq ip; do
    command -v $tool >/dev/null || fail "$tool is not installed"
  done
  cd "$(dirname "$0")/.."
  go list -deps ./cmd/cvarbo >/dev/null # fetch the modules while there is a network
  exec unshare --net bash scripts/slurm-trial.sh --inside
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, Slurm's lookups find no IPv4

# await SECONDS COMMAND... repeats the command until it succeeds.
await() {
  local end=$((SECONDS + $1))
  until "${@:2}"; do
    ((SECONDS < end)) || return 1
    sleep 0.2
  done
}
ended() { ! kill -0 "$1" 2>/dev/null; }
stop() { kill "$1" 2>/dev/null || return 0; await 5 ended "$1" || kill -KILL "$1"; }
idle() { [ -z "$(squeue --noheader 2>/dev/null)" ]; }
cleanup() {
  local status=$? pid
  set +e
  ((status == 0)) || tail -n 15 "$dir"/*.log >&2
  if [ -n "$run" ]; then scancel --quiet --partition trial; await 10 idle; fi
  for pid in $run $daemons; do stop "$pid"; done
  rm -rf "$dir"
}
run='' daemons='' dir=$(mktemp -d)
trap cleanup EXIT
trap 'exit 130' INT TERM HUP
unset "${!SLURM_@}" "${!SALLOC_@}" "${!SRUN_@}" "${!SQUEUE_@}" "${!SCANCEL_@}" "${!SINFO_@}"
export SLURM_CONF=$dir/slurm.conf PATH=$dir:$PATH

go build -o "$dir/bin/" ./cmd/cvarbo ./examples/pricer
cp examples/pricer/problem.yaml "$dir/book.yaml"
sed -n '/^salloc /,/[^\\]$/p' docs/guides/evaluators.md >"$dir/recipe"
[ -s "$dir/recipe" ] || fail "docs/guides/evaluators.md has no salloc command"
cd "$dir"
cat >pricer <<'END'
#!/bin/sh
echo $$ >>pricer.pids
exec bin/pricer -delay 2s
END
# The end of an allocation kills its steps, so look for stragglers before it ends.
cat >cvarbo <<'END'
#!/bin/sh
bin/cvarbo "$@" --json >cluster.json || exit
sleep 2
squeue --steps --noheader >steps.left
END
chmod +x pricer cvarbo

# Memory is consumable, so that steps can block each other on it. The node claims more than the machine need have.
cat >slurm.conf <<END
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=26817
SlurmdPort=26818
SrunPortRange=27000-27999
SlurmUser=root
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
NodeName=node NodeAddr=127.0.0.1 CPUs=16 RealMemory=16384
PartitionName=trial Nodes=node Default=YES
END
mkdir state spool
chmod 755 . # munged wants its socket within everyone's reach
(umask 077 && head -c 128 /dev/urandom >munge.key)
munged --foreground --key-file "$dir/munge.key" --socket "$dir/munge.socket" \
  --pid-file "$dir/munged.pid" --seed-file "$dir/munge.seed" &>munged.log &
daemons=$!
await 10 test -S munge.socket || fail "munged did not start"
slurmctld -D &>slurmctld.log &
daemons="$! $daemons"
slurmd -D -N node &>slurmd.log &
daemons="$! $daemons"
ready() { [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; }
await 30 ready || fail "the cluster did not start"
sinfo --version

batch=$(grep -oP -- '--batch \K\d+' recipe)
bin/cvarbo optimize book.yaml --evaluator bin/pricer --batch "$batch" --json >local.json
bash -c "exec $(<recipe)" </dev/null &>run.log &
run=$!

steps() { squeue --steps --noheader --format %i | grep -E '\.[0-9]+$'; } # a waiting step has no number
parallel() { (($(steps | wc -l) == batch)); }
await 20 parallel || fail "$(steps | wc -l) of $batch steps ran at once"
echo "ok: $batch steps ran at once"

midway() { [ -f book.run ] && (($(jq '[.body.evaluations[] | select(.want == "cvar")] | length' book.run) >= 2 * batch)); }
await 60 midway || fail "the run did not finish two batches"
sleep 0.5 # into the third
victim=$(steps | sed -n 1p)
scancel "$victim"
await 120 ended "$run" || fail "the run did not finish"
wait "$run" || fail "the run exited with code $?"
(($(wc -l <pricer.pids) == batch + 1)) || fail "$(wc -l <pricer.pids) pricers started, not $batch and one replacement"
jq --exit-status --slurp '.[0].weights != null and (map({weights, cvar, evaluations, warnings}) | .[0] == .[1])' \
  local.json cluster.json >/dev/null || fail "the results differ: $(cat local.json cluster.json)"
echo "ok: step $victim was cancelled and replaced, and the weights are those of a local run"

[ ! -s steps.left ] || fail "steps outlived cvarbo: $(<steps.left)"
while read -r pid; do ended "$pid" || fail "pricer $pid is still running"; done <pricer.pids
await 10 idle || fail "the job is still in the queue"
echo "ok: no step was left behind"
