#!/usr/bin/env bash
# exports.sh LIBRARY HEADER: the library exports what the header declares, and calls no MPI.
set -euo pipefail

diff <(nm -D --defined-only "$1" | awk '$2 != "A" { sub(/@.*/, "", $3); print $3 }' | sort) \
    <(grep -o 'fourroll_[a-z_]*(' "$2" | tr -d '(' | sort -u)
if nm -D --undefined-only "$1" | grep -i 'mpi_'; then
    exit 1
fi
