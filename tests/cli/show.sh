#!/usr/bin/env bash
# The tables hold the right statistics, and names stay text in a spreadsheet.
# shellcheck source=tests/support/common.sh
source "$(dirname -- "$0")/../support/common.sh"

# field NAME ROW: from the CSV on standard output. A quoted field loses its commas.
field() {
    awk -F '"' -v OFS= '{ for (i = 2; i <= NF; i += 2) gsub(",", "", $i); print }' stdout |
        awk -F, -v name="$1" -v row="$2" '
            NR == 1 { for (i = 1; i <= NF; i++) if ($i == name) column = i }
            NR == row + 1 { print $column }'
}
near() { awk -v a="$1" -v b="$2" 'BEGIN { exit !(b > 0 && (a / b - 1) ^ 2 < 1e-8) }' || die "$*"; }

# Each seed in a study of its own gives the sample; t is Student's for 2 and for 9 degrees.
{
    printf 'studies:\n  three: {seeds: 3}\n  ten: {seeds: 10}\n'
    for seed in {0..9}; do echo "  seed$seed: {seeds: 1, first_seed: $seed}"; done
} >seeds.yaml
run seeds.yaml "${short[@]}" start=0.01,0.01
exits 0 "$fourroll" show seeds.h5 --csv
for case in 1:3:4.302653 2:10:2.262157; do
    IFS=: read -r row n t <<<"$case"
    read -r mean interval < <(for ((i = 0; i < n; i++)); do field distance $((3 + i)); done |
        awk -v t="$t" '{ s += $1; q += $1 * $1 } END {
            printf "%.9g %.9g\n", s / NR, t * sqrt((q - s * s / NR) / (NR - 1) / NR) }')
    near "$(field distance "$row")" "$mean"
    near "$(field distance_ci "$row")" "$interval"
done
equal "$(field distance_ci 3)$(field delta 3)" ""

# Random seeds that agree leave Clopper and Pearson's doubt, 0.025^(1/3); exact ones leave none.
run controller=system-id,feedback episodes=20 batches=1 train_start=random seeds=3 -o agree.h5
prints "100.0% [29.2, 100.0]"
prints "<1e-12"
exits 0 "$fourroll" show agree.h5 --csv
near "$(field success_low 1)" 0.292402
near "$(field success_ci 1)" 0.707598
equal "$(field success_high 1),$(field success_low 2),$(field success_ci 2)" 1,1,0
equal "$(field delta 1),$(field delta 2)" ,0 # the first is at rounding level
run seeds=2 first_seed=4 controller=system-id episodes=5 batches=1 train_start=random -o split.h5
prints "50.0% [0.2, 99.8]"

# Single precision is named, and its rounding begins sooner: these distances are about 1e-10.
run controller=system-id rollers=4 episodes=20 batches=1 train_start=random precision=single -o single.h5
prints "in single precision"
prints "<1e-07"
exits 0 "$fourroll" show single.h5 --csv
equal "$(field precision 1),$(field delta 1)" single,

# A drop that escapes from a small box ends nearer than one that is held in a large one.
run controller=optimal peclet=1e3 box=0.01,0.05 rollers=4 start=0,0 batches=1 grid=2 -o boxes.h5
prints "grid success (|x|, |y| ≤ 0.01)"
exits 0 "$fourroll" show boxes.h5 --csv --best 2
equal "$(field box 1),$(field box 2),$(field escaped 2),$(field grid_extent 1)" 0.05,0.01,1,0.01
exits 0 "$fourroll" show boxes.h5 --csv --best 1 --by distance
equal "$(wc -l <stdout),$(field box 1)" 2,0.01
for bad in "--best 0" "--best -1" "--best 2x" "--by speed" "--by test_effort"; do
    read -ra flags <<<"$bad"
    exits 2 "$fourroll" show boxes.h5 "${flags[@]}"
    says "${flags[1]}"
    test ! -s stdout
done

# One roller reaches 19 of the grid's 25 columns, whatever steers it and at every Péclet number.
run controller=none batches=1 seeds=1 grid=25 test_peclet=inf,1e4 -o limit.h5
equal "$(grep -c ' 76% ' stdout)" 2
exits 0 "$fourroll" show limit.h5 --csv --tests
equal "$(field grid_mean_reachable 2)" 0.76
run controller=system-id episodes=20 batches=1 train_start=random grid=25 -o at_limit.h5
prints "76.0% [12.0, 76.0]" # no doubt reaches beyond the limit

# The survivors of a set that often diverges have the smallest distance, but do not win.
run seeds=16 batches=3 gamma=1,0.99 alpha=100 peakedness=0.5 -o survivors.h5
for by in success distance; do
    exits 0 "$fourroll" show survivors.h5 --csv --by $by
    equal "$(field gamma 1),$(field success 2)" 0.99,1
    near "$(field success_of_all 2)" "$(awk -v n="$(field "done" 2)" 'BEGIN { print n / 16 }')"
    awk -v a="$(field distance 1)" -v b="$(field distance 2)" 'BEGIN { exit !(b < a) }'
done

# Diverged tasks are counted and enter no mean.
run "${short[@]}" alpha=10,1000 test_episodes=5 grid=3 test_peclet=inf,1e3 -o tests.h5
prints "2 done, 2 diverged"
prints "grid success"
cp stdout at_the_end
exits 0 "$fourroll" show tests.h5
cmp stdout at_the_end
exits 0 "$fourroll" show tests.h5 --csv
equal "$(field alpha 2),$(field distance 2),$(field diverged 2),$(field status 2)" 1000,,2,diverged
exits 0 "$fourroll" show tests.h5 --csv --tests
equal "$(wc -l <stdout),$(field test_peclet 1),$(field test_peclet 2)" 5,inf,1000
test -n "$(field grid_mean_success 2)"

# Every released heading keeps its place, whatever keys and measures have been added since.
for table in "" --tests; do
    exits 0 "$fourroll" show tests.h5 --csv $table
    for released in "$here"/../store/format_*/"show$table.csv"; do
        [[ $(head -n 1 stdout), == "$(head -n 1 "$released"),"* ]] || die "not as in $released"
    done
    equal "$(head -n 1 stdout | tr , '\n' | sort | uniq -d)" ""
done

cat >names.yaml <<'END'
studies:
  '=1+1':
  '@sum("a",b)':
  ' -2':
  'γ %s':
END
run names.yaml "${short[@]}"
exits 0 "$fourroll" show names.h5 --csv
prints "\"'=1+1\",0,"
prints "\"'@sum(\"\"a\"\",b)\",0,"
prints "\"' -2\",0,"
prints "γ %s,0,"

# The table at the end of a run is cut short and ends with the best; that of show is not.
run "${short[@]}" seeds=1 "gamma={from: 0.5, to: 0.9, count: 50}" -o many.h5
prints "and 10 more"
winner=$(grep -A2 "The best 5 of 50" stdout | awk 'END { print $1 }')
exits 0 "$fourroll" show many.h5 --csv --best 1
near "$winner" "$(field gamma 1)"
exits 0 "$fourroll" show many.h5
equal "$(grep -c '^  0\..* done$' stdout)" 50
