#!/usr/bin/env bash
# Files of every format must always open. Nothing here needs today's kernel to give their bits.
# format_N/ holds a result file and journals of format N, and is never made again. A new format
# gets a new folder, made as the comment in the last one's job.yaml says.
# shellcheck source=tests/support/common.sh
source "$(dirname -- "$0")/../support/common.sh"

# New columns follow those of the fixture. Format 1's intervals of success admitted no doubt.
shows_as() {
    for csv in stdout "$1"; do
        awk -F, 'NR == FNR { if (NR == 1) count = split($0, name); next }
                 { for (i = 1; i <= count; i++) if (name[i] !~ /success_ci/) printf "%s,", $i
                   print "" }' "$1" "$csv" >"$csv.kept"
    done
    cmp stdout.kept "$1.kept"
}

# The unfinished tasks of NAME.h5.journal keep their steps.
goes_on() {
    run "$1.yaml" --dry-run
    prints "$(<"$1.txt")"
    run "$1.yaml"
    says "steps of the others are saved"
    ! grep 'damaged\|aside' stderr || die "a part was not understood"
    alone "$1.h5"
}

folders=("$here"/format_*/)
for folder in "${folders[@]}"; do
    mkdir "$scratch/$(basename "$folder")"
    cd "$scratch/$(basename "$folder")"
    cp "$folder"/* .
    chmod u+w ./*
    for name in finished killed; do
        for table in "" --tests; do
            exits 0 "$fourroll" show $name.h5 --csv $table
            shows_as "show$table.csv"
        done
        exits 0 "$fourroll" snapshot $name.h5 -o copy_$name.h5
        same --within $name.h5 finished.h5
        same --within finished.h5 copy_$name.h5
    done

    # The same job leaves the file untouched, and finishes from the journal, even without its start.
    run job.yaml -o finished.h5
    cmp finished.h5 "$folder/finished.h5"
    cp killed.h5.journal resumed.h5.journal
    cp killed.h5.journal headless.h5.journal
    # That takes the writer's names, which are fixed only once its format has a successor.
    if [[ $folder != "${folders[-1]}" ]]; then
        dd if=/dev/zero of=headless.h5.journal bs=100 count=1 conv=notrunc status=none
    fi
    for name in resumed headless; do
        run job.yaml -o $name.h5
        says "computed 0 tasks"
        same copy_finished.h5 $name.h5
        alone $name.h5
    done

    for name in finished killed; do
        run job.yaml seeds=3 -o $name.h5
        says "computed 3 tasks"
        same --within copy_finished.h5 $name.h5
    done

    # One was trained, so its distance is the fixture's with any kernel.
    [[ -e stopped.yaml ]] || continue
    goes_on stopped
    exits 0 "$fourroll" show stopped.h5 --csv
    equal "$(grep ^testing stdout | cut -d, -f1-32)" "$(grep ^testing stopped.csv | cut -d, -f1-32)"
done

# Every other controller ends as it did in 1.1. Another version's rounding may change the last of
# the ten digits; a state that was misread would change the first.
cd "$scratch/format_2"
goes_on controllers
exits 0 "$fourroll" show controllers.h5 --csv --tests
awk -F, 'NR == FNR { row[FNR] = $0; next }
         { for (i = split(row[FNR], was); i > 0; i--)
               if (was[i] != $i && !((was[i] - $i) ^ 2 < 1e-12 * $i ^ 2)) differs = 1 }
         END { exit differs || FNR != 6 }' controllers.csv stdout || die "not as in controllers.csv"

# Made by fourroll 1.0 with these keys and two seeds.
cd "$scratch/format_1"
run controller=optimal response_time=0.1 steps=2 batches=1 eval_episodes=1 seeds=3 -o optimal.h5
says "from fourroll 1.0"
same --within "$here/format_1/optimal.h5" optimal.h5
