#!/usr/bin/env bash
# Bad usage gets exit code 2 and a message, before any file is made.
# shellcheck source=tests/support/common.sh
source "$(dirname -- "$0")/../support/common.sh"

refused() {
    local message=$1
    shift
    exits 2 "$fourroll" "$@"
    says "$message"
    equal "$(<stdout)" ""
    equal "$(find . -name '*.h5*')" ""
}
refused "usage: fourroll COMMAND"
refused "try 'fourroll show'" shwo
refused "try 'fourroll --help'" plot
refused "try 'fourroll --help'" job.yaml
refused "did you mean --threads?" run --thread 2
refused "unknown option '--frobnicate'" run --frobnicate
refused "write alpha=VALUE" run --lr 3
refused "-o needs a value" run -o
refused "-o needs a value" run -o --quiet
refused "--output is given twice" run -o a.h5 --output=b.h5
refused "--quiet takes no value" run --quiet=yes
refused "is empty" run -o ""
refused "vector" run --kernel vector
refused "cannot open the job" run missing.yaml
refused "cannot both be the job file" run gamma = 0.5
refused "both the job and the result file" run endless.yaml -o endless.yaml --overwrite
refused "gamma" run gamma=2
for threads in 0 -1 1.5 many 1e9 ""; do
    refused "not a whole number" run --threads "$threads"
done
for limit in 0 -5s soon 1:2:3:4 1: 5x 1h30 nan ""; do
    refused "not a time above zero" run --time-limit "$limit"
done
refused "usage: fourroll show" show
refused "usage: fourroll show" show a.h5 --tests
refused "usage: fourroll snapshot" snapshot a.h5
refused "not a fourroll result file" show endless.yaml
exits 1 "$fourroll" show missing.h5
says "no such file"

for command in "" run show snapshot; do
    exits 0 "$fourroll" $command --help
    prints "usage: fourroll $command"
done
exits 0 "$fourroll" --version
grep -qE '^fourroll [0-9]+\.[0-9]+\.[0-9]+ \(commit [-0-9a-z]+\)$' stdout

run endless.yaml --dry-run
prints "output endless.h5"
tail -n 1 stdout | grep -qE '^total: 9 tasks, 0 done, file size .* core-hours'
equal "$(find . -name '*.h5*')" ""

for limit in 900 900s 20m 1h30m 1:30:00 15:00 2-00:00; do
    run "${short[@]}" --time-limit $limit --quiet --overwrite
    equal "$(cat stdout stderr)" ""
done
alone results.h5

mkdir gamma=0.9
echo "gamma: 0.9" >gamma=0.9/my.job.yaml
run "${short[@]}" -- gamma=0.9/my.job.yaml
alone my.job.h5

# Output that cannot be written is a failure.
# shellcheck disable=SC2016
exits 1 sh -c '"$0" show results.h5 >/dev/full' "$fourroll"
says "cannot write the output"
