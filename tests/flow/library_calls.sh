#!/usr/bin/env bash
# The flow solvers call no library function whose rounding may differ between machines.
# Arguments: nm, the core library, and the objects of src/flow.
set -euo pipefail
export LC_ALL=C
nm=$1 core=$2
shift 2

# Names that begin with an underscore are the compiler's own.
exact='_.*|sqrt|fabs|fmin|fmax|[cm]alloc|free|mem(cpy|move|set)|qsort'
exact+='|cs_di_(spalloc|spfree|free|compress|amd|etree|ereach)'

names() { "$nm" -P "$@" | awk 'NF > 1 { print $1 }' | sort -u; }

called=$(comm -23 <(names -u "$@") <(names -g --defined-only "$core"))
grep -qx cs_di_amd <<<"$called" || { echo "the solvers' objects were not read" >&2 && exit 1; }
if grep -vxE "$exact" <<<"$called"; then
    echo "src/flow calls these, which are not known to give the same bits everywhere" >&2
    exit 1
fi
