#!/bin/sh
# isolated.sh COMMAND...: runs it in a network namespace of its own, since mpirun and Slurm listen
# on every interface. Exits with 77, for a skipped test, where there is none to be had.
set -eu
PATH=$PATH:/usr/sbin:/sbin
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

for flags in -n -rn; do
    if unshare "$flags" ip link set lo up 2>/dev/null; then
        # Slurm resolves no address unless an interface other than lo has one. Both ends of this
        # one lie inside the namespace, and the address is reserved for documentation.
        exec unshare "$flags" sh -ec '
            ip link set lo up
            if ip link add near type veth peer name far 2>/dev/null; then
                ip address add 192.0.2.1/24 dev near
                ip link set near up
            fi
            exec "$@"' sh "$@"
    fi
done
echo "skipped: 'unshare -n' and 'ip' cannot make a network namespace here"
exit 77
