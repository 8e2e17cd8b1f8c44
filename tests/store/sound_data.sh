#!/usr/bin/env bash
# Good data is never called bad, nor bad data good, and no advice or option destroys any by surprise.
# shellcheck source=tests/support/common.sh
source "$(dirname -- "$0")/../support/common.sh"

job=("${short[@]}" "gamma=0.9,0.95" seeds=3)
run "${job[@]}" -o good.h5
no_bad_advice() { ! grep -q 'overwrite\|damaged\|is not a' stderr || die "a wrong cause or cure"; }

# A read that fails once, wherever it falls, is named as that, and the next run goes on.
failures=0
for ((at = 1; at < 400; at += 1 + at / 6)); do
    cp good.h5 out.h5
    rm -f out.h5.journal
    errno=$((at % 2 ? 5 : 116)) code=0
    faulty ASAN_OPTIONS="$ASAN_OPTIONS:detect_leaks=0" FAULT_FILE=out.h5 FAULT_READ=$at \
        FAULT_READ_ERRNO=$errno "$fourroll" run "${job[@]::4}" seeds=4 -o out.h5 >stdout 2>stderr || code=$?
    no_bad_advice
    if ((code != 0)); then
        equal $code 1
        says "$( ((errno == 5)) && echo Input/output error || echo Stale file handle)"
        cmp good.h5 out.h5
        failures=$((failures + 1))
    else
        same --within good.h5 out.h5
        test ! -e out.h5.aside1
    fi
done
((failures > 15)) || die "only $failures reads failed"

cp good.h5 out.h5
exits 1 env HDF5_USE_FILE_LOCKING=TRUE flock out.h5 "$fourroll" run "${job[@]}" -o out.h5
says "another program has locked it"
no_bad_advice

# Useless journals beside a good file are ignored by readers, and set aside by a run.
exits 137 faulty FAULT_FILE=other.h5.partial FAULT_AT=4 FAULT_SIGNAL=9 \
    "$fourroll" run "${short[@]}" wiggle=0.5 -o other.h5
exits 137 faulty FAULT_FILE=larger.h5.partial FAULT_AT=4 FAULT_SIGNAL=9 \
    "$fourroll" run "${job[@]::4}" first_seed=1 seeds=9 -o larger.h5
head -c 5000 /dev/zero >zeros
echo notes >notes
{ cat zeros && tail -c 1500 other.h5.journal; } >headless
head -c -1 larger.h5.journal >torn
number=0
for journal in zeros notes headless other.h5.journal larger.h5.journal torn; do
    cp $journal out.h5.journal
    exits 0 "$fourroll" show out.h5
    says "it is ignored"
    equal "$(finished out.h5)" 6
    run "${job[@]}" -o out.h5 --dry-run
    prints "total: 6 tasks, 6 done"
    run "${job[@]}" -o out.h5
    says "set aside as out.h5.journal.aside$((++number))"
    cmp $journal out.h5.journal.aside$number
    cmp good.h5 out.h5
    test ! -e out.h5.journal
done
cp zeros new.h5.journal
run "${job[@]}" -o new.h5
says "is blank"

# A job that has the tasks of both loses neither.
cp larger.h5.journal out.h5.journal
run "${job[@]::4}" seeds=10 -o out.h5
says "computed 0 tasks"

# --overwrite comes with its price, and discards nothing unless the new run starts.
cp good.h5 out.h5
exits 2 "$fourroll" run "${short[@]}" -o out.h5
says "--overwrite and lose all 6 finished tasks"
exits 1 faulty FAULT_FILE=out.h5.partial FAULT_AT=2 FAULT_ERRNO=28 \
    "$fourroll" run "${short[@]}" -o out.h5 --overwrite
cmp good.h5 out.h5

# The old file and the journal go only once the new file has been read back.
failures=0
for ((at = 4; at < 100; at += 1 + at / 16)); do
    cp good.h5 out.h5
    rm -f out.h5.journal
    if faulty FAULT_FILE=out.h5.partial FAULT_AT=$at FAULT_DROP=1 ASAN_OPTIONS="$ASAN_OPTIONS:detect_leaks=0" \
        "$fourroll" run "${job[@]::4}" seeds=4 -o out.h5 >stdout 2>stderr; then
        run "${job[@]::4}" seeds=4 -o out.h5 # only padding was dropped
        ! grep damaged stderr || die "a damaged file took the old one's place"
    else
        equal $? 1
        cmp good.h5 out.h5
        grep -q "does not read back" stderr && failures=$((failures + 1))
        run "${job[@]::4}" seeds=4 -o out.h5
        says "computed 0 tasks"
    fi
    same --within good.h5 out.h5
done
((failures > 3)) || die "only $failures writes were missed"

# So too for a first file, which is written from memory.
for at in 4 5; do
    rm -f out.h5 out.h5.journal
    exits 1 faulty FAULT_FILE=out.h5.partial FAULT_AT=$at FAULT_DROP=1 \
        "$fourroll" run "${job[@]}" -o out.h5
    says "does not read back"
    test ! -e out.h5 -a ! -e out.h5.partial
    run "${job[@]}" -o out.h5
    says "computed 0 tasks"
    same good.h5 out.h5
done
rm out.h5
exits 1 faulty FAULT_FILE=out.h5.partial FAULT_READ=1 FAULT_READ_ERRNO=5 \
    "$fourroll" run "${job[@]}" -o out.h5
says "Input/output error"
no_bad_advice
rm out.h5.journal

# A flipped bit anywhere is refused, mended or without effect on the numbers.
flip() {
    local byte
    byte=$(od -An -tu1 -j"$1" -N1 out.h5)
    printf %b "\\0$(printf %o $((byte ^ 4)))" | dd of=out.h5 bs=1 seek="$1" conv=notrunc status=none
}
# found_and_mended FILE DATASET OFFSET KEY...
found_and_mended() {
    cp "$1" out.h5
    flip "$3"
    if [[ $2 == curve_mean || $2 == status ]]; then
        exits "$([[ $2 == status ]] && echo 2 || echo 1)" "$fourroll" show out.h5
        says "out.h5 is damaged"
    fi
    run "${@:4}" -o out.h5
    says "out.h5 is damaged"
    same "$1" out.h5
    rm -f out.h5.aside*
}
# Arrays of over 1,024 values lie in chunks.
wide=("${short[@]}" "gamma=$(LC_ALL=C seq -s, 0 0.0009 0.99)")
long=("${short[@]}" seeds=1100)
run "${wide[@]}" -o wide.h5
run "${long[@]}" -o long.h5
for dataset in curve_mean status actor gamma delta; do
    found_and_mended wide.h5 $dataset "$("$same_data" --offset wide.h5 main/$dataset)" "${wide[@]}"
done
found_and_mended long.h5 seed "$("$same_data" --offset long.h5 main/seed)" "${long[@]}"

# Small ones lie in their headers, after the bytes 3 and 0 and their size. HDF5 leaks a header that
# it cannot read.
for small in 'status:\x06\x00\x01{6}' 'gamma:\x10\x00\xcd\xcc' 'seed:\x18\x00\x00{8}\x01'; do
    at=$(LC_ALL=C grep -m1 -aboP "\x03\x00${small#*:}" good.h5 | head -n 1 | cut -d: -f1)
    ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 \
        found_and_mended good.h5 "${small%%:*}" $((at + 4)) "${job[@]}"
done

# A damaged list of a study's datasets may hide some of the user's, so the old file is kept.
cp good.h5 out.h5
flip $(($(LC_ALL=C grep -aboP '\x09curve_min' out.h5 | head -n 1 | cut -d: -f1) + 1))
run "${job[@]}" -o out.h5
says "set aside as out.h5.aside1"
same good.h5 out.h5

cp good.h5 out.h5
flip $(($(grep -abo 'gamma: \[0.9, 0.95' out.h5 | cut -d: -f1) + 16))
exits 2 "$fourroll" show out.h5
says "attribute job or kernel of out.h5 is damaged"

# Only the tasks of the damaged chunk are computed again, here one of three.
large=("${short[@]::1}" batches=1 steps=1 eval_episodes=600000 seeds=3)
run "${large[@]}" -o large.h5
cp large.h5 out.h5
flip "$("$same_data" --offset large.h5 main/final_distance)"
run "${large[@]}" -o out.h5
says "computed 1 task"
same large.h5 out.h5

# The index of chunks has no checksum. This takes the second half of the first task out of it.
cp large.h5 out.h5
key='\x04\x9f\x24\x00\x00{28}\xe0\x93\x04\x00' # 2,400,004 bytes, from episode 300,000
flip $(($(LC_ALL=C grep -m1 -aboP "$key" out.h5 | cut -d: -f1) + 38))
run "${large[@]}" -o out.h5
says "out.h5 is damaged"
same large.h5 out.h5
