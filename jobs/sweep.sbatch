#!/usr/bin/env bash
# Runs a job under Slurm, and requeues it until it is done:
#   sbatch -N4 -t 2:00:00 jobs/sweep.sbatch JOB.yaml -o FILE.h5
# Flags before the script's name go to sbatch, and all after it to `fourroll run`.
# In a job array, %a in those stands for the index, and each index gets a result file of its own.

#SBATCH --job-name=fourroll
#SBATCH --requeue
#SBATCH --open-mode=append

# ---------------------------------------- SITE SETTINGS ----------------------------------------
# Add #SBATCH lines for your account and partition here, or pass them to sbatch.
# Whole nodes, with a rank on each. To share nodes, delete the next line and pass -n and -c.
#SBATCH --exclusive
# Slurm signals the job this many seconds before its time limit. Allow enough to write the results.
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

# Retries a command, since a busy Slurm controller fails some calls. After TERM it gives up at once.
retry() {
    local pause
    for pause in 1 2 4; do
        "$@" && return
        [[ $signal != TERM ]] || return 1
        sleep "$pause"
    done
    "$@"
}

# Sets `record` to the output of scontrol for this job, or to nothing. The SLURM_ variables are not
# reliable: a job inherits those that Slurm does not set from the job that submitted it.
read_record() {
    # The id may match a whole array, so pick this job's entry. Drop JobName: it is free text, and
    # may contain Key=value.
    record=$(retry scontrol show job "$SLURM_JOB_ID" |
        awk -v RS= -v own="JobId=$SLURM_JOB_ID" '$1 == own { sub(/ JobName=[^\n]*/, ""); print }')
}

# field NAME: its value in the record.
field() {
    [[ $record =~ \ $1=([^[:space:]]*) ]] && echo "${BASH_REMATCH[1]}"
}

# Sets `id` (this job's id, with the index in an array), `index` and `restarts`.
identify() {
    read_record
    local array=${SLURM_ARRAY_JOB_ID:-}
    index=${SLURM_ARRAY_TASK_ID:-} restarts=${SLURM_RESTART_COUNT:-0}
    if [[ -n $record ]]; then
        array=$(field ArrayJobId) index=$(field ArrayTaskId) restarts=$(field Restarts)
    else
        say "Slurm's controller does not answer; going on with one rank a node"
    fi
    id=${array:-$SLURM_JOB_ID}${index:+_$index}
}

# Sets `ranks` and `threads`.
lay_out() {
    local nodes=$SLURM_JOB_NUM_NODES per_node=1 cores
    ranks=$(field NumTasks) threads=$(field CPUs/Task)
    if [[ $ranks =~ ^[0-9]+$ ]] && ((ranks > nodes)); then
        per_node=$(counts "${SLURM_TASKS_PER_NODE:-1}" | tail -n 1)
    else
        ranks=$nodes
    fi
    cores=$(counts "$SLURM_JOB_CPUS_PER_NODE" | head -n 1)
    has_cpus_per_task || ((threads >= cores / per_node)) || threads=$((cores / per_node))
    # Where Slurm has raised CPUs/Task, a shared node may have got fewer CPUs than that.
    threads=$((threads > cores ? cores : threads > 1 ? threads : 1))
}

# Whether sbatch was given -c, which sets SLURM_CPUS_PER_TASK. CPUs/Task alone does not tell, since
# Slurm raises it to meet a --mem-per-cpu above the partition's MaxMemPerCPU.
has_cpus_per_task() {
    [[ $threads == "${SLURM_CPUS_PER_TASK:-none}" ]] || return
    # -c1 looks like the default, so believe it only beside -n, and if nothing was inherited.
    ((threads > 1)) || [[ $ranks == "${SLURM_NTASKS:-}" && -z ${SLURM_STEP_ID:-} ]]
}

# The counts in a list such as 32(x3),24, smallest first.
counts() {
    tr , '\n' <<<"$1" | cut -d '(' -f 1 | sort -n
}

# Unsets variables inherited from another job or step, which srun, mpirun and the ranks would obey.
reset_environment() {
    local name
    if [[ -n ${SLURM_STEP_ID:-} ]]; then
        unset "${!SLURM_STEP@}" "${!SLURM_SRUN_COMM_@}" "${!SLURM_PTY_@}" "${!SLURM_CPU_BIND@}" \
            "${!SLURM_MEM_BIND@}" "${!PMI_@}" "${!OMPI_COMM_WORLD_@}" SLURM_MPI_TYPE \
            SLURM_LABELIO SLURM_UNBUFFEREDIO SLURM_OVERLAP SLURM_DISTRIBUTION
        for name in "${!PMIX_@}"; do
            [[ $name == PMIX_MCA_* || $name == *PREFIX ]] || unset "$name"
        done
    fi
    unset "${!SLURM_NTASKS@}" "${!SLURM_MEM_PER_@}" SLURM_NPROCS SLURM_CPUS_PER_TASK \
        SRUN_CPUS_PER_TASK SLURM_TRES_PER_TASK
    [[ ! $(field NtasksPerN:B:S:C) =~ ^[1-9][0-9]* ]] ||
        export SLURM_NTASKS_PER_NODE=${BASH_REMATCH[0]}
    # The ranks need the variables of the site settings, even after sbatch --export=NONE.
    export SLURM_EXPORT_ENV=ALL OMP_NUM_THREADS=$threads PATH
    unset SRUN_EXPORT_ENV
}

# Slurm runs a copy of this script, but remembers where the original is.
find_program() {
    local original candidate
    original=$(sed -n 's/^ *Command=//p' <<<"$record")
    original=${original%%.sbatch *} # some versions append the arguments
    for candidate in "${original%/*}"/{../build,../../../bin}/fourroll "$(command -v fourroll)" \
        build/fourroll; do
        [[ -f $candidate && -x $candidate ]] && realpath -- "$candidate" && return
    done
    return 1
}

# Takes `job`, `output` and `overwrite` out of the arguments of `fourroll run`, leaving `rest`.
sort_arguments() {
    job='' output='' overwrite='' rest=()
    while (($# > 0)); do
        case $1 in
        --overwrite) overwrite=yes ;;
        --) ;;
        -o | --output | -o=* | --output=*)
            [[ -z $output ]] || end 2 "--output is given twice"
            if [[ $1 == *=* ]]; then output=${1#*=}; else output=${2:-} && shift; fi
            [[ -n $output && $output != --* ]] || end 2 "-o needs a value"
            ;;
        --threads | --kernel | --time-limit) rest+=("${@:1:2}") && shift ;;
        *) if [[ -z $job ]] && is_job "$1"; then job=$1; else rest+=("$1"); fi ;;
        esac
        (($# == 0)) || shift
    done
    [[ -n $output || ${job:--} != - ]] || output=results.h5
    [[ -n $output ]] || output=$(stem "${job##*/}").h5
}

# Whether an argument is the job file, and not an option or key=value. A path may contain '=' too.
is_job() {
    [[ $1 == - || -e $1 || ($1 != -* && ($1 != *=* || ${1%%=*} == */*)) ]]
}

# The path without its extension.
stem() {
    if [[ ${1##*/} == ?*.* ]]; then printf %s "${1%.*}"; else printf %s "$1"; fi
}

# sort_arguments, for one task of an array.
sort_array_arguments() {
    sort_arguments "$@"
    local common=$output base
    sort_arguments "${@//%a/$index}"
    [[ $* == *%a* ]] || say "no argument has %a, so every task of the array computes the same"
    # Append the index, unless a user's own batch script called this one and so chose the name.
    if [[ $output == "$common" && ${0##*/} == slurm_script ]]; then
        base=$(stem "$output")
        output=${base}_$index${output#"$base"}
    fi
}

# Creates `kept`, a folder that lasts from one attempt to the next, and copies the job file into it.
keep_job() {
    kept=$output.slurm-$id
    ((restarts > 0)) || rm -rf -- "$kept"
    [[ -d $kept ]] || mkdir -- "$kept" || end 1 "cannot write in the folder of $output"
    trap tidy EXIT
    requeues=$(cat -- "$kept/.requeues" 2>/dev/null) || requeues=0
    [[ -n $job ]] || return 0
    [[ ! $job -ef $output ]] || end 2 "$job cannot be both the job and the result file"
    local copy=$kept/${job##*/}
    if [[ ! -f $copy ]]; then
        cat -- "$job" >"$kept/.partial" || end 2 "cannot copy the job $job"
        { sync -- "$kept/.partial" && mv -- "$kept/.partial" "$copy"; } || exit 1
    fi
    rest=("$(realpath -s -- "$copy")" "${rest[@]}")
}

# Removes `kept`, unless the job may run again.
# shellcheck disable=SC2317 # a trap calls it
tidy() {
    if [[ -n $requeueing || $signal == TERM ]]; then
        read_record
        [[ $(field Restarts) == "$restarts" ]] || return
        # A job that is being pre-empted runs on for its grace time.
        [[ $signal != TERM || $(field JobState) != RUNNING ]] || return
    fi
    rm -rf -- "$kept"
}

# Whether a run of this job has begun, as the history in the result or its journal tells. Slurm
# also restarts jobs that never got so far.
has_begun() {
    local file
    ((requeues == 0)) || return 0
    for file in "$(realpath -m -- "$output")"{.journal,}; do
        [[ -e $file ]] || continue
        LC_ALL=C grep -aqwF "Slurm job $SLURM_JOB_ID" "$file"
        (($? == 1)) || return 0 # when in doubt, discard nothing
    done
    return 1
}

# The numbers of finished tasks, and of the steps that are saved of the others.
progress() {
    local total pattern='^total: [0-9]+ tasks?, ([0-9]+) done(.*, ([0-9]+) steps saved)?'
    total=$("$program" run "${rest[@]}" -o "$output" ${overwrite:+--overwrite} --dry-run |
        tail -n 1) || return
    [[ $total =~ $pattern ]]
    echo "${BASH_REMATCH[1]:-0} ${BASH_REMATCH[3]:-0}"
}

# Returns the launcher's exit status. Both launchers pass USR1 on to the ranks, which stop cleanly.
launch() {
    local command status
    if [[ $launcher == srun ]]; then
        # Slurm's tree fence can let a rank leave MPI_Init early, and its message crash another.
        export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}
        # Let the ranks exit by themselves: if srun killed them, it would hide rank 0's exit code.
        command=(srun --mpi=pmix --kill-on-bad-exit=0 --wait=10 -n "$ranks" -c "$threads")
    else
        command=(mpirun -np "$ranks" --map-by node --bind-to none -x OMP_NUM_THREADS)
    fi
    say "attempt $((restarts + 1)): $launcher, $ranks ranks of $threads threads, into $output"
    "${command[@]}" "$program" run "${rest[@]}" -o "$output" ${overwrite:+--overwrite} &
    child=$!
    # A trapped signal ends `wait` early.
    while kill -0 "$child" 2>/dev/null; do
        wait "$child"
    done
    wait "$child"
    status=$?
    child=
    # USR1 kills a launcher or a rank that is only just starting.
    [[ -z $signal || $status != $((128 + $(kill -l USR1))) ]] || status=75
    return "$status"
}

# Exits with the last command's status, unless that was a clean stop or Slurm is ending the job.
failed() {
    local status=$?
    [[ $status == 75 || $signal == TERM ]] || exit "$status"
}

# shellcheck disable=SC2317 # the traps call it
caught() {
    [[ $signal == TERM ]] || signal=$1
    [[ -z $child ]] || kill -USR1 "$child" 2>/dev/null
}

signal='' child='' requeueing=''
trap 'caught USR1' USR1
trap 'caught TERM' TERM INT

[[ -n ${SLURM_JOB_ID:-} ]] || end 2 "submit this script: sbatch -N2 $0 JOB.yaml -o FILE.h5"
[[ $max_requeues =~ ^[0-9]{1,9}$ ]] ||
    end 2 "FOURROLL_MAX_REQUEUES must be a whole number, not '$max_requeues'"
identify
lay_out
reset_environment
[[ -n $program ]] || program=$(find_program) ||
    end 2 "fourroll was not found; build it, put it on PATH or set FOURROLL to its path"
if [[ -z $launcher ]]; then
    launcher=mpirun
    [[ $(srun --mpi=list 2>&1) != *pmix* ]] || launcher=srun
fi
[[ $launcher == srun || $launcher == mpirun ]] ||
    end 2 "FOURROLL_LAUNCHER must be srun or mpirun, not '$launcher'"

if [[ -n $index ]]; then sort_array_arguments "$@"; else sort_arguments "$@"; fi
keep_job
[[ -z $overwrite || $restarts == 0 ]] || ! has_begun || overwrite=''

before=$(progress) || failed
if [[ -z $signal ]]; then
    launch && exit
    failed
fi

if [[ -n $overwrite && $signal != TERM ]]; then
    has_begun || end 75 "stopped before the run began; $output is as it was"
    overwrite=''
fi
[[ $signal == TERM ]] || after=$(progress) || failed
again="submit the same command again, without --overwrite, to resume"
# Never requeue a cancelled job. If Slurm does not answer, take it as cancelled only after a TERM.
[[ $signal == TERM ]] || read_record
[[ $signal != TERM && ($(field JobState) == RUNNING || -z $record) ]] ||
    end 75 "cancelled, pre-empted or out of time; unless Slurm requeues the job, $again"
((${after% *} > ${before% *} || ${after#* } > ${before#* })) ||
    end 75 "not requeued, since this attempt finished no task and saved no step;" \
        "allow more time and $again"
((requeues < 10#$max_requeues)) ||
    end 75 "not requeued, since FOURROLL_MAX_REQUEUES is $max_requeues; $again"
echo $((requeues + 1)) >"$kept/.requeues" || end 1 "cannot write in $kept; $again"
say "requeueing with ${after% *} tasks done"
requeueing=yes
retry scontrol requeue "$id" || [[ $signal == TERM ]] ||
    end 75 "Slurm did not requeue the job; $again"
exit 75
