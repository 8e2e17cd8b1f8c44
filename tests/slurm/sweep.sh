#!/usr/bin/env bash
# sweep.sh FOURROLL SAME_DATA SCENARIO [LAUNCHER]: jobs/sweep.sbatch on the cluster of cluster.sh.
set -Eeuo pipefail
trap 'echo "line $LINENO failed: $BASH_COMMAND"' ERR
fourroll=$1 same_data=$2 scenario=$3
export FOURROLL_LAUNCHER=${4:-}
result="my result.h5"

# A checkout in which the script has to find the program by itself.
mkdir -p "my checkout"/{jobs,build}
script="$PWD/my checkout/jobs/sweep.sbatch"
cp "$(dirname -- "$0")/../../jobs/sweep.sbatch" "$script"
ln -s "$fourroll" "my checkout/build/fourroll"

# submit [SBATCH FLAG...] -- [ARGUMENT...]
submit() {
    local flags=()
    while [[ $1 != -- ]]; do
        flags+=("$1")
        shift
    done
    id=$("${within[@]}" sbatch --parsable -N2 "${flags[@]}" "$script" "my job.yaml" \
        -o "my result.h5" "${@:2}")
}
within=()

# stand_in NAME: the script on standard input, first on the PATH of the jobs.
stand_in() {
    mkdir -p bin
    { echo '#!/usr/bin/env bash' && cat; } >"bin/$1"
    chmod +x "bin/$1"
}

await() {
    local deadline=$((SECONDS + 300))
    until "$@"; do
        ((SECONDS < deadline))
        sleep 0.1
    done
}

job_shows() {
    [[ $(scontrol show job "$id") == *"$1"* ]]
}

job_is_over() {
    [[ -z $(squeue -h -j "$id" -t PENDING,RUNNING,COMPLETING,REQUEUED) ]]
}

logged() {
    grep -sF -- "$1" "slurm-$id.out"
}

# ends_with STATUS RESTARTS WORDS_IN_THE_LOG
ends_with() {
    await job_is_over
    job_shows " ExitCode=$1:"
    job_shows " Restarts=$2 "
    logged "$3"
}

some_are_done() {
    [[ $("$fourroll" run "my job.yaml" -o "$result" --dry-run "$@" 2>&1) =~ tasks,\ [1-9] ]]
}

left_alone() {
    [[ $(echo "$result"*) == "$result" ]]
}

has_the_bits_of_one_process() {
    "$fourroll" run "my job.yaml" -o alone.h5 --quiet --overwrite "$@"
    "$same_data" alone.h5 "$result"
    left_alone
}

quick_job() {
    printf 'seeds: 100\ngamma: [0.9, 0.95]\nbatches: 2\n' >"my job.yaml"
}

# Short tasks that take the reference kernel many times longer than a signal needs to arrive.
slow_job() {
    printf 'seeds: 80\nbatches: 1\npeclet: 1e7\n' >"my job.yaml"
}

# ran_on RANKS THREADS: what the script said, and what the program found.
ran_on() {
    ends_with 0 0 "$1 ranks of $2 threads"
    grep -qa "ranks $1; threads $2;" "$result"
    has_the_bits_of_one_process
    rm "$result"
}

# typed SRUN_FLAG... <LINES: in an interactive shell on two tasks.
typed() {
    script -qefc "srun -n2 --pty $* bash --norc" terminal.out >/dev/null
}

submitted() {
    quick_job
    submit --
    ran_on 2 2
    submit --ntasks-per-node=2 --
    ran_on 4 1

    # From a step of another job, which was itself a restarted task of an array.
    within=(env SLURM_ARRAY_JOB_ID=90 SLURM_ARRAY_TASK_ID=3 SLURM_RESTART_COUNT=2
        srun -n1 -c1 --mpi=pmix)
    "$fourroll" run batches=1 -o "$result" --quiet
    submit -J 'a NumTasks=4' -- --overwrite
    ran_on 2 2
    within=()

    export fourroll script
    typed --mpi=pmix <<'END'
sbatch --parsable -N2 "$script" "my job.yaml" -o "my result.h5" >id; exit
END
    id=$(<id)
    ran_on 2 2

    # The ranks can start only with what the site settings export.
    stand_in needs_module <<END
[[ -n \$MODULE ]] && exec ${fourroll@Q} "\$@"
END
    { export -p | grep -E '^declare -x (OMPI_|FOURROLL_)' &&
        echo "export MODULE=loaded FOURROLL=${PWD@Q}/bin/needs_module"; } >modules
    sed -i '/^# module load/r modules' "$script"
    submit --export=NONE --
    ran_on 2 2
}

# On nodes of 8 CPUs. Slurm grants twice the partition's memory by doubling the CPUs of a task.
much_memory() {
    quick_job
    scontrol update PartitionName=all MaxMemPerCPU=500
    submit --mem-per-cpu=1000 --
    job_shows " CPUs/Task=2 "
    ran_on 2 8
    FOURROLL_LAUNCHER=mpirun submit --mem-per-cpu=1000 --ntasks-per-node=2 --
    ran_on 4 4
    submit --mem-per-cpu=1000 -c2 --
    ran_on 2 4
}

interactive() {
    local plugin
    export fourroll
    for plugin in none pmix; do
        typed --mpi=$plugin <<'END'
timeout -s KILL 100 "$fourroll" run batches=1 -o shell.h5 --overwrite; exit
END
        grep -F "one process is running in an allocation of 2 tasks" terminal.out
    done

    # Ranks that are started from that shell inherit its variables, and still join.
    typed <<'END'
srun --overlap -n2 --mpi=pmix timeout 100 "$fourroll" run batches=1 -o ranks.h5; exit
END
    grep -qa "ranks 2;" ranks.h5

    # Rank 1 never comes, so rank 0 waits in MPI_Init until it is interrupted.
    stand_in half <<'END'
((SLURM_PROCID == 1)) && until [[ -e status ]]; do sleep 0.1; done && exit
set -m # or the job would ignore INT
"$fourroll" run batches=1 -o never.h5 &
until grep -q pmix "/proc/$!/maps" && (($(find "/proc/$!/task" -maxdepth 1 | wc -l) > 2)); do
    sleep 0.1
done
kill -INT $!
timeout 60 tail --pid $! -s 0.1 -f /dev/null || kill -KILL $!
wait $!
echo $? >status
END
    srun -n2 --mpi=pmix bin/half || true # Slurm may end a step whose rank left MPI
    [[ $(<status) == 75 && ! -e never.h5 ]]
}

requeued() {
    slow_job
    submit -- --kernel reference --overwrite
    await some_are_done --kernel reference
    echo 'half an [edit' >"my job.yaml"
    scancel -b -s USR1 "$id"
    ends_with 0 1 "requeueing with"
    slow_job
    has_the_bits_of_one_process --kernel reference
}

# One task that outlasts an attempt. Saved steps are reason enough to go on.
requeued_within_a_task() {
    printf 'seeds: 1\nbatches: 100000\n' >"my job.yaml"
    FOURROLL_MAX_REQUEUES=1 submit -- --time-limit 1s
    ends_with 75 1 "requeueing with 0 tasks done"
    logged "steps of the others are saved"
    logged "FOURROLL_MAX_REQUEUES is 1"
}

# Task 1 has the id of the array. It is restarted before it has begun, and then requeues itself
# past a controller that fails every other call. Task 0 must not notice.
array() {
    stand_in fourroll <<END
if [[ \$* != *--dry-run* ]]; then
    touch "waiting_\$SLURM_ARRAY_TASK_ID"
    until [[ -e go_\$SLURM_ARRAY_TASK_ID ]]; do sleep 0.1; done
fi
exec ${fourroll@Q} "\$@"
END
    stand_in scontrol <<END
if [[ -e busy ]] && mkdir "failed_\$SLURM_ARRAY_TASK_ID" 2>/dev/null; then
    echo "Socket timed out on send/recv operation" >&2
    exit 1
fi
rm -rf "failed_\$SLURM_ARRAY_TASK_ID"
exec $(command -v scontrol) "\$@"
END
    cp bin/scontrol bin/squeue && sed -i 's,/scontrol ,/squeue ,' bin/squeue
    slow_job
    result="my result_1.h5"
    "$fourroll" run batches=1 -o "$result" --quiet
    PATH=$PWD/bin:$PATH FOURROLL=$PWD/bin/fourroll FOURROLL_MAX_REQUEUES=1 \
        submit -N1 --array=0-1 -- --overwrite --kernel reference first_seed=%a seeds=%a01
    local array=$id task=(--kernel reference first_seed=1 seeds=101)
    id=${array}_1
    await test -e waiting_0 -a -e waiting_1
    job_shows "JobId=$array "
    scontrol requeue "$id"
    await logged "attempt 2"
    touch go_1 busy
    await some_are_done "${task[@]}"
    scancel -b -s USR1 "$id"
    await job_shows JobState=PENDING
    rm busy
    touch go_0
    ends_with 0 2 "Socket timed out"
    has_the_bits_of_one_process "${task[@]}"

    id=${array}_0 result="my result_0.h5"
    ends_with 0 0 "attempt 1"
    has_the_bits_of_one_process --kernel reference seeds=1
}

not_requeued() {
    echo 'gamam: 0.9' >"my job.yaml"
    submit --
    ends_with 2 0 "nearest is 'gamma'"

    quick_job
    submit -- --time-limit 1ms
    ends_with 75 0 "finished no task"

    printf 'seeds: 50000\nkeep: curves\n' >"my job.yaml"
    rm "$result"
    FOURROLL_MAX_REQUEUES=0 submit -- --kernel reference
    await some_are_done --kernel reference
    scancel -b -s USR1 "$id"
    ends_with 75 0 "FOURROLL_MAX_REQUEUES is 0"
    [[ ! -e $result.slurm-$id ]]

    rm "$result"*
    submit -- --kernel reference
    await some_are_done --kernel reference
    mkdir -p "$result.partial/in the way"
    scancel -b -s USR1 "$id"
    ends_with 1 0 "fourroll: cannot"

    rm -r "$result"*
    submit -- --kernel reference
    await some_are_done --kernel reference
    scancel "$id"
    await job_is_over
    job_shows JobState=CANCELLED
    job_shows " Restarts=0 "
    some_are_done --kernel reference
    [[ ! -e $result.slurm-$id ]]
}

"$scenario"
