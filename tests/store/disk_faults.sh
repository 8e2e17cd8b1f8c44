#!/usr/bin/env bash
# Full disks, size limits, bad folders and damaged journals: a clear message, and nothing lost.
# shellcheck source=tests/support/common.sh
source "$(dirname -- "$0")/../support/common.sh"

job=("${short[@]}" seeds=1500 --threads 1)
run "${job[@]}" -o whole.h5
run "${short[@]}" seeds=100 -o small.h5

# Resuming computes just the tasks that are not there, of which at least $1 are.
recovers() {
    local kept
    kept=$(finished out.h5)
    ((kept >= $1)) || die "only $kept tasks survived"
    run "${job[@]}" -o out.h5
    says "computed $((1500 - kept)) task"
    same whole.h5 out.h5
    alone out.h5
    rm out.h5
}

# FILE:CHANGE:SURVIVORS, for a new file and then for one that grows.
for fault in .partial:1:0 .journal:4:1 .partial:4:1500 .partial:10:1500 .partial:18:1500 \
    .partial:2:100:grow .journal:4:100:grow .partial:30:1500:grow .partial:12:1500:grow; do
    IFS=: read -r file at survivors grow <<<"$fault"
    [[ -z $grow ]] || cp small.h5 out.h5
    [[ $file == .journal ]] && slow=1 || slow=0
    # HDF5 cannot free a file that it cannot close.
    exits 1 faulty ASAN_OPTIONS="$ASAN_OPTIONS:detect_leaks=0" FAULT_FILE="out.h5$file" \
        FAULT_AT="$at" FAULT_SLOW="$slow" FAULT_ERRNO=28 "$fourroll" run "${job[@]}" -o out.h5
    says "No space left on device"
    equal "$(wc -l <stderr)" "$(grep -c '^\(fourroll\|resuming\|[0-9/]* tasks,\)' stderr)"
    [[ -z $grow ]] || cmp small.h5 out.h5
    test ! -e out.h5.partial
    recovers "$survivors"
done

limited() (
    ulimit -f "$1"
    ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 exec "$fourroll" run "${@:2}"
)
exits 1 limited 300 "${job[@]}" -o out.h5
says "out.h5.journal: File too large"
recovers 300
exits 1 limited 20 "${short[@]}" -o out.h5
says "out.h5: File too large"
recovers 2

# These would never end if they began to compute.
exits 1 "$fourroll" run endless.yaml -o missing/out.h5
says "folder missing: No such file"
mkdir -m 555 closed
powerless=()
((EUID != 0)) || powerless=(setpriv --bounding-set=-dac_override --inh-caps=-dac_override)
exits 1 "${powerless[@]}" "$fourroll" run endless.yaml -o closed/out.h5
says "folder closed: Permission denied"
exits 2 "$fourroll" run endless.yaml -o closed --overwrite
says "is a folder"
mkfifo pipe
exits 2 "$fourroll" run endless.yaml -o pipe --overwrite
test -p pipe

# A journal of all the tasks, each of which takes over 700 bytes.
exits 137 faulty FAULT_FILE=out.h5.partial FAULT_AT=10 FAULT_SIGNAL=9 \
    "$fourroll" run "${job[@]}" -o out.h5
mv out.h5.journal journal
damage() {
    cp journal out.h5.journal
    dd if=/dev/zero of=out.h5.journal bs=1 seek="$1" count="$2" conv=notrunc status=none
}
head -c -100 journal >out.h5.journal
recovers 1499
damage 500000 4096
recovers 1493
says "torn or damaged"

# Without its start, it serves the same job only.
damage 0 4096
exits 2 "$fourroll" run "${short[@]}" seeds=1501 -o out.h5
says "the start of out.h5.journal is damaged"
run "${job[@]}" -o out.h5
grep -q 'computed [1-6] task' stderr
same whole.h5 out.h5

# Tasks that a growing job had copied to its journal are still in the old file.
cp small.h5 out.h5
exits 137 faulty FAULT_FILE=out.h5.journal FAULT_AT=2 FAULT_SIGNAL=9 \
    "$fourroll" run "${job[@]}" -o out.h5
truncate -s "$(LC_ALL=C grep -abo 4RLT out.h5.journal | awk -F: 'NR == 50 { print $1 - 1 }')" \
    out.h5.journal
run "${job[@]}" -o out.h5
says "computed 1400 tasks"
same whole.h5 out.h5

# The journal is synced even while no task ends: its third change, after its name and the run's
# line, is a sync, whose failure ends the run.
exits 1 faulty FAULT_FILE=sync.h5.journal FAULT_AT=3 FAULT_ERRNO=5 \
    "$fourroll" run episodes=1e8 batches=100 -o sync.h5 --time-limit 5m
says "sync.h5.journal: Input/output error"
