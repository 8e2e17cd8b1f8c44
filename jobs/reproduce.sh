#!/usr/bin/env bash
# Sets up, builds, runs the paper's job into paper.h5 and draws figures/, in the current folder.
# Arguments go to `fourroll run`, as in: jobs/reproduce.sh seeds=4
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname -- "$0")/../cmake/setup.sh"

build_in "$build" -DBUILD_TESTING=OFF
say "Running jobs/paper.yaml"
"$build/fourroll" run "$root/jobs/paper.yaml" -o paper.h5 "$@"
install_analysis ""
say "Plotting"
"$venv/bin/fourroll-plot" paper.h5 -o figures
say "Done. Open $PWD/figures/report.html"
