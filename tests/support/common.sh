# shellcheck shell=bash disable=SC2034
# Sourced by each script, which gets: fourroll, same_data, the library of faults, mpirun.
set -euo pipefail
fourroll=$1 same_data=$2 faults=$3 mpirun=${4:-mpirun}
here=$(cd -- "$(dirname -- "$0")" && pwd)
mixed=$here/../support/mixed.yaml

# The tests may themselves be running in a Slurm job.
unset "${!SLURM_@}" "${!PMI_@}" "${!PMIX_@}" OMP_NUM_THREADS
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_odls_base_sigkill_timeout=0
export ASAN_OPTIONS=${ASAN_OPTIONS:-}:verify_asan_link_order=0

scratch=$(mktemp -d)
export TMPDIR=$scratch
cd "$scratch"
ln -s "$faults" "$scratch/.faults.so" && faults=$scratch/.faults.so # LD_PRELOAD splits at spaces
clean_up() {
    local job
    for job in $(jobs -p); do
        kill "$job" 2>/dev/null || true
        wait "$job" || true
    done
    rm -rf "$scratch"
}
trap clean_up EXIT
trap 'echo "FAILED at ${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND" >&2' ERR

die() {
    echo "FAILED at line ${BASH_LINENO[-2]}: $*" >&2
    tail -n 20 stdout stderr >&2 || true
    exit 1
}

# exits CODE COMMAND...: the output goes to the files stdout and stderr.
exits() {
    local wanted=$1 code=0
    shift
    { "$@" >stdout 2>stderr; } 2>/dev/null || code=$?
    [[ $code == "$wanted" ]] || die "exit code $code, not $wanted, from $*"
}

says() { grep -qF -- "$1" stderr || die "no '$1' on standard error"; }
prints() { grep -qF -- "$1" stdout || die "no '$1' on standard output"; }
equal() { [[ $1 == "$2" ]] || die "'$1' is not '$2'"; }
same() { "$same_data" "$@" || die "same_data $*"; }
run() { exits 0 "$fourroll" run "$@"; }

# The named result file is all that is left of its runs.
alone() { equal "$(echo "$1"*)" "$1"; }

# finished FILE: how many tasks are done or diverged; 0 if nothing can be read yet.
finished() {
    { "$fourroll" show --csv "$1" 2>/dev/null || true; } |
        awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i }
                 NR > 1 { n += $at["done"] + $at["diverged"] } END { print n + 0 }'
}
has_finished() { (($(finished "$1") >= $2)); }

# saved KEY...: the steps that the journal of out.h5 holds of that job's unfinished tasks.
saved() {
    "$fourroll" run "$@" -o out.h5 --dry-run 2>/dev/null |
        awk '/^total/ { print $NF == "saved" ? $(NF - 2) : 0 }'
}

# holds_frame KIND: whether the journal of out.h5 has a frame of that kind; see docs/formats.md.
holds_frame() { LC_ALL=C grep -qsa $'\x89'"4RL$1" out.h5.journal; }

# The same as alone(), but for the journal in which a stop leaves its checkpoints.
stopped_cleanly() { test -f "$1" -a ! -e "$1.lock" -a ! -e "$1.partial"; }

await() {
    local deadline=$((SECONDS + 300))
    until "$@"; do
        ((SECONDS < deadline)) || die "gave up waiting for $*"
        sleep 0.02
    done
}

# faulty FAULT_NAME=VALUE... COMMAND...; see faults.c.
faulty() { env LD_PRELOAD="$faults" "$@"; }

# Open MPI leaves memory behind at exit.
on_ranks() { ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 "$mpirun" -np "$@"; }

# draw N: sets `drawn` to the next number, 0 to N - 1, of a sequence that is the same everywhere.
draw_state=1
draw() {
    draw_state=$((draw_state * 48271 % 2147483647))
    drawn=$((draw_state % $1))
}

# Overrides for short tasks, and a job of which 8 tasks end at once and one never does.
short=(episodes=10 eval_episodes=4 batches=2)
cat >endless.yaml <<'END'
studies:
  quick: {seeds: 8, episodes: 10, batches: 2}
  endless: {seeds: 1, episodes: 1e8, batches: 100}
END
