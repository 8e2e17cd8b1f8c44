#!/usr/bin/env bash
# Runs a job under Slurm, and requeues it until it is done:
#   sbatch -N4 -t 2:00:00 jobs/sweep.sbatch JOB.yaml -o FILE.h5
# Flags before the script's name go to sbatch, and all after it to `fourroll run`.

#SBATCH --job-name=fourroll
#SBATCH --requeue
#SBATCH --open-mode=append

# ---------------------------------------- SITE SETTINGS ----------------------------------------
# Add #SBATCH lines for your account and partition here, or pass them to sbatch.
# Whole nodes, with a rank on each. To share nodes, delete the next line and pass -n and -c.
#SBATCH --exclusive
# The warning comes this many seconds before the time limit. The result file is written in them.
#SBATCH --signal=B:USR1@120

# module load gcc openmpi hdf5

program=${FOURROLL:-}            # default: the one built or installed with this script, else PATH
launcher=${FOURROLL_LAUNCHER:-}  # srun or mpirun; default: srun if Slurm has PMIx
max_requeues=${FOURROLL_MAX_REQUEUES:-20}
# ------------------------------------- END OF SITE SETTINGS ------------------------------------

set -uo pipefail

say() {
    printf 'sweep.sbatch: %s\n' "$*" >&2
}

# end STATUS MESSAGE...
end() {
    say "${@:2}"
    exit "$1"
}

# Slurm runs a copy of this script, but remembers where the original is.
find_program() {
    local original candidate
    original=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p')
    original=${original%%.sbatch *} # some versions append the arguments
    for candidate in "${original%/*}"/{../build,../../../bin}/fourroll "$(command -v fourroll)" \
        build/fourroll; do
        [[ -f $candidate && -x $candidate ]] && realpath -- "$candidate" && return
    done
    return 1
}

# The counts in a list such as 32(x3),24, smallest first.
counts() {
    tr , '\n' <<<"$1" | cut -d '(' -f 1 | sort -n
}

tasks_done() {
    "$program" run "$@" --dry-run | sed -n 's/^total: [0-9]* tasks\?, \([0-9]*\) done.*/\1/p'
}

# Returns the launcher's exit status. Both launchers pass USR1 on to the ranks, which stop cleanly.
launch() {
    # Unless tasks were asked for, SLURM_TASKS_PER_NODE counts cores.
    local per_node=${SLURM_NTASKS_PER_NODE:-1} cores command status
    [[ -z ${SLURM_NTASKS:-} ]] || per_node=$(counts "$SLURM_TASKS_PER_NODE" | tail -n 1)
    local ranks=${SLURM_NTASKS:-$((per_node * SLURM_JOB_NUM_NODES))}
    cores=$(counts "$SLURM_JOB_CPUS_PER_NODE" | head -n 1)
    export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-$((cores > per_node ? cores / per_node : 1))}
    if [[ $launcher == srun ]]; then
        # Slurm's tree fence can let a rank leave MPI_Init early, and its message crash another.
        export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}
        command=(srun --mpi=pmix --kill-on-bad-exit -n "$ranks" -c "$OMP_NUM_THREADS")
    else
        command=(mpirun -np "$ranks" --map-by node --bind-to none -x OMP_NUM_THREADS)
    fi
    say "attempt $((restarts + 1)): $launcher, $ranks ranks of $OMP_NUM_THREADS threads"
    "${command[@]}" "$program" run "$@" &
    child=$!
    # A trapped signal ends `wait` early.
    while kill -0 "$child" 2>/dev/null; do
        wait "$child"
    done
    wait "$child"
    status=$?
    child=
    return "$status"
}

# shellcheck disable=SC2317 # the traps call it
caught() {
    signal=$1
    [[ -z $child ]] || kill -USR1 "$child" 2>/dev/null
}

signal='' child=''
trap 'caught USR1' USR1
trap 'caught TERM' TERM INT

[[ -n ${SLURM_JOB_ID:-} ]] || end 2 "submit this script: sbatch -N2 $0 JOB.yaml -o FILE.h5"
[[ -n $program ]] || program=$(find_program) ||
    end 2 "fourroll was not found; build it, put it on PATH or set FOURROLL to its path"
if [[ -z $launcher ]]; then
    launcher=mpirun
    [[ $(srun --mpi=list 2>&1) != *pmix* ]] || launcher=srun
fi
[[ $launcher == srun || $launcher == mpirun ]] ||
    end 2 "FOURROLL_LAUNCHER must be srun or mpirun, not '$launcher'"

# Only the first attempt may discard what the file holds.
restarts=${SLURM_RESTART_COUNT:-0}
resume=()
for argument in "$@"; do
    [[ $argument == --overwrite ]] || resume+=("$argument")
done
((restarts == 0)) || set -- "${resume[@]}"

before=$(tasks_done "$@") || exit
status=75
if [[ -z $signal ]]; then
    launch "$@"
    status=$?
fi
# A signal that meets the ranks as they start ends them with some other status.
[[ $status == 75 || ($status != 0 && -n $signal) ]] || exit "$status"

again="submit the same command again, without --overwrite, to resume"
[[ $signal != TERM && $(squeue -h -j "$SLURM_JOB_ID" -o %T) == RUNNING ]] ||
    end 75 "cancelled or pre-empted; unless Slurm requeues the job, $again"
after=$(tasks_done "${resume[@]}") || exit
((after > before)) ||
    end 75 "not requeued, since this attempt finished no task; allow more time and $again"
((restarts < max_requeues)) ||
    end 75 "not requeued, since FOURROLL_MAX_REQUEUES is $max_requeues; $again"
say "requeueing with $after tasks done"
scontrol requeue "$SLURM_JOB_ID" || end 75 "Slurm refused to requeue the job; $again"
exit 75
