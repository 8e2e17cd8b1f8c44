#!/usr/bin/env bash
# benchmark.sh FOURROLL [million] [master] [memory]: the figures of docs/performance.md.
# Run it on an idle machine, as `tests/isolated.sh tests/cli/benchmark.sh build/fourroll`.
# It needs GNU time and 3 GB in TMPDIR.
set -euo pipefail
export LC_ALL=C
fourroll=$(realpath -- "${1:?usage: benchmark.sh FOURROLL [PART...]}")
paper=$(realpath -- "$(dirname -- "$0")/../../jobs/paper.yaml")
shift
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

calculate() { awk "BEGIN { printf \"$1\", $2 }"; }

# row LABEL COMMAND...: its wall time, its processor time, and the memory of its largest process.
row() {
    local wall user system kilobytes
    command time -f '%e %U %S %M' -o usage "${@:2}" >/dev/null 2>log || { cat log >&2 && exit 1; }
    read -r wall user system kilobytes <usage
    calculate "| $1 | %.2f | %.2f | %.0f |\n" "$wall, $user + $system, $kilobytes * 1024 / 1e6"
}

part_million() {
    printf '| step | wall, s | processor, s | peak MB |\n| --- | --- | --- | --- |\n'
    local run=("$fourroll" run steps=10 episodes=5 eval_episodes=5 batches=2 keep=curves -o out.h5)
    local gamma="gamma={from: 0.5, to: 0.99, count: 100}" alpha="alpha={from: 1, to: 10, count: 100}"
    row "100,000 tasks (10,000 sets)" "${run[@]}" "$gamma" "$alpha" seeds=10 --overwrite
    row "1,000,000 tasks" "${run[@]}" "$gamma" "$alpha" seeds=100 --overwrite
    row "the same again, finished" "${run[@]}" "$gamma" "$alpha" seeds=100
    row "\`show\`" "$fourroll" show out.h5
    row "one more seed, keys in the other order" "${run[@]}" "$alpha" "$gamma" seeds=101
    row "1,000,000 sets of one seed" "${run[@]}" "${gamma/100/1000}" "${alpha/100/1000}" seeds=1 --overwrite
    row "\`show\` of those" "$fourroll" show out.h5
}

# master_row LABEL TASKS OVERRIDES...: samples the processor time of rank 0's first thread, which
# assigns, receives and journals, and then writes the file.
master_row() {
    rm -f out.h5 master
    # shellcheck disable=SC2016
    mpirun -np 32 --oversubscribe sh -c '[ $OMPI_COMM_WORLD_RANK != 0 ] || echo $$ >master; exec "$@"' \
        sh "$fourroll" run "seeds=$2" "${@:3}" --threads 1 --quiet -o out.h5 &
    until [[ -e out.h5.journal ]]; do kill -0 $! && sleep 0.01; done
    local stat first now last
    stat=/proc/$(<master)/task/$(<master)/schedstat
    read -r first _ <"$stat"
    until [[ -e out.h5.partial || -e out.h5 ]]; do kill -0 $! && sleep 0.01; done
    read -r now _ <"$stat"
    local busy="(($now - $first) / 1e9)" bytes
    bytes=$(stat -c %s out.h5.journal)
    until [[ -e out.h5 ]]; do read -r last _ <"$stat" && sleep 0.01; done
    calculate "| $1 | %d | %.0f | %.0f |\n" "$bytes / $2, $2 / $busy, $2 / (($last - $now) / 1e9)"
    wait $!
}

# These drops escape in their first step, so the tasks cost the workers next to nothing, while
# their bundles and records are those of the default task.
part_master() {
    echo "| results | journal's bytes a task | received, tasks/s | file written, tasks/s |"
    echo "| --- | --- | --- | --- |"
    local escaping=("start=0.05,0" steps=4000 episodes=1 eval_episodes=1)
    master_row "curves" 1000000 "${escaping[@]}" keep=curves
    master_row "curves and weights" 500000 "${escaping[@]}"
    master_row "traces" 1000 "${escaping[@]::1}" episodes=1 eval_episodes=1 traces=20
}

part_memory() {
    printf "| the paper's job | wall, s | processor, s | peak MB of a rank |\n| --- | --- | --- | --- |\n"
    row "one process" "$fourroll" run "$paper" -o out.h5 --overwrite
    row "two ranks" mpirun -np 2 "$fourroll" run "$paper" -o out.h5 --overwrite
}

(($# > 0)) || set -- million master memory
for part in "$@"; do
    "part_$part"
    echo
done
