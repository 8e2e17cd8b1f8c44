#!/usr/bin/env bash
# `fourroll flow`, and what a run says of its mills.
# shellcheck source=tests/support/common.sh
source "$(dirname -- "$0")/../support/common.sh"

row() { grep -qE -- "^ +${1// / +}" stdout || die "no row like '$1'"; }

# The values for cylinders are those of two independent solvers.
exits 0 "$fourroll" flow flow=rotlets,cylinders roller_radius=0.8,0.625 gamma=0.5,0.9
row '0.8 rotlets 3.6 0 1.28 0.32 0.0525 -'
row '0.8 cylinders 3.6 0 0.686[56][0-9] 0.0300[0-9]* 0.0091[0-9]* -'
row '0.625 cylinders 3.6 0 0.706[34][0-9]* 0.057[12][0-9]* 0.01(69|70)'
equal "$(wc -l <stdout)" 6
says "beyond reach in 4 of 8 sets"

exits 0 "$fourroll" flow controller=feedback rollers=2 hold=true test_roller_radius=0.5
row '0.8 rotlets 1.28 0.32 0.35 '
row '0.5 rotlets 0.5 0.125 0.35 '
equal "$(cat stderr)" ""

# The polynomial cannot follow the flow so near to the rollers.
exits 0 "$fourroll" flow flow=cylinders roller_radius=0.1 tank=2.1 box=0.9 controller=none
row '0.1 cylinders 2.1 0 .* [1-9][0-9.]*%'
says "errs by over 1%"

run "${short[@]}" flow=cylinders
says "it lies 0.03 along the outflow"
run "${short[@]}" flow=cylinders start=0.005,0.04 -o near.h5
if grep -F reach stderr; then die "a start along the inflow is within reach"; fi

refused() {
    local command
    for command in flow run; do
        exits 2 "$fourroll" $command "${@:2}"
        says "$1"
    done
}
rm results.h5
refused "touches the rollers" flow=cylinders tank=1.8
refused "reaches the rollers" flow=cylinders box=0.44
refused "rotlets have no inertia" reynolds=1
refused "test_flow: in the test mill, rotlets" flow=cylinders reynolds=1 test_flow=rotlets
says "add test_reynolds: 0"
refused "use test_flow: cylinders" test_reynolds=1
refused "test_lag: in the test mill, lag + ramp_up" test_lag=0.02
refused "stands in for inertia" flow=cylinders reynolds=1 response_time=0.1
refused "without memory" flow=cylinders test_reynolds=1 extension_control=exact
refused "single action" rollers=2
[[ ! -e results.h5 ]] || die "a refused job left a file"

# Home is about 4 · 0.05 · push / λ0 from the centre.
unequal=(motor_gain_11=1.05 motor_gain_12=0.95 motor_gain_21=1.05 motor_gain_22=0.95)
exits 0 "$fourroll" flow flow=cylinders "${unequal[@]}"
prints "(0.0087"

# A home outside the box is refused before anything is written, also over an existing file.
cp near.h5 before.h5
for keys in "box=0.04" "flow=cylinders box=0.005 start=0,0" \
    "flow=cylinders reynolds=3 box=0.004 start=0,0"; do
    for mode in --dry-run --quiet; do
        # shellcheck disable=SC2086
        exits 2 "$fourroll" run "${unequal[@]}" $keys -o near.h5 --overwrite $mode
        says "outside the box"
    done
done
exits 2 "$fourroll" run test_motor_gain_11=0.5 grid=3 -o near.h5 --overwrite
says "in the test mill, the motor gains 0.5, 1, 1 and 1 move home"
cmp near.h5 before.h5
alone near.h5
