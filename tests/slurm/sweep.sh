#!/usr/bin/env bash
# sweep.sh FOURROLL SAME_DATA SCENARIO [LAUNCHER]: jobs/sweep.sbatch on the cluster of cluster.sh.
set -Eeuo pipefail
trap 'echo "line $LINENO failed: $BASH_COMMAND"' ERR
fourroll=$1 same_data=$2 scenario=$3
export FOURROLL_LAUNCHER=${4:-}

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
    id=$(sbatch --parsable -N2 "${flags[@]}" "$script" "my job.yaml" -o "my result.h5" "${@:2}")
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

# ends_with STATUS RESTARTS WORDS_IN_THE_LOG
ends_with() {
    await job_is_over
    job_shows " ExitCode=$1:"
    job_shows " Restarts=$2 "
    grep -F -- "$3" "slurm-$id.out"
}

some_are_done() {
    [[ $("$fourroll" run "my job.yaml" -o "my result.h5" --dry-run "$@") =~ tasks,\ [1-9] ]]
}

has_the_bits_of_one_process() {
    "$fourroll" run "my job.yaml" -o alone.h5 --quiet "$@"
    "$same_data" alone.h5 "my result.h5"
    [[ $(echo my\ result*) == "my result.h5" ]]
}

plain() {
    printf 'seeds: 100\ngamma: [0.9, 0.95]\nbatches: 2\n' >"my job.yaml"
    submit --
    ends_with 0 0 "2 ranks of 2 threads"
    has_the_bits_of_one_process
    submit --ntasks-per-node=2 -- --overwrite
    ends_with 0 0 "4 ranks of 1 threads"
    has_the_bits_of_one_process
}

# Short tasks that take the reference kernel many times longer than the signal needs to arrive.
requeued() {
    printf 'seeds: 150\nbatches: 1\npeclet: 1e7\n' >"my job.yaml"
    submit -- --kernel reference --overwrite
    await some_are_done --kernel reference
    scancel -b -s USR1 "$id"
    ends_with 0 1 "requeueing with"
    has_the_bits_of_one_process --kernel reference
}

not_requeued() {
    echo 'gamam: 0.9' >"my job.yaml"
    submit --
    ends_with 2 0 "nearest is 'gamma'"

    printf 'episodes: 1e6\nbatches: 1000\n' >"my job.yaml"
    submit -- --time-limit 1s
    ends_with 75 0 "finished no task"

    printf 'seeds: 50000\nkeep: curves\n' >"my job.yaml"
    FOURROLL_MAX_REQUEUES=0 submit -- --kernel reference --overwrite
    await test -e "slurm-$id.out"
    await some_are_done --kernel reference 2>/dev/null
    scancel -b -s USR1 "$id"
    ends_with 75 0 "FOURROLL_MAX_REQUEUES is 0"

    rm "my result.h5"
    submit -- --kernel reference
    await some_are_done --kernel reference
    scancel "$id"
    await job_is_over
    job_shows JobState=CANCELLED
    job_shows " Restarts=0 "
    some_are_done --kernel reference
}

"$scenario"
