#!/usr/bin/env bash
# Each launch mistake is named with its cure. Slurm is mocked by its variables.
# shellcheck source=tests/support/common.sh
source "$(dirname -- "$0")/../support/common.sh"

under() {
    # shellcheck disable=SC2086,SC2163
    (export $2 && exits "$1" "${@:3}" "$fourroll" run "${short[@]}" -o out.h5 --overwrite --quiet)
}
silent() { equal "$(<stderr)" ""; }
core=$(taskset -cp $$ | grep -o '[0-9]*$')

under 2 "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0"
says "srun started 4 copies"
says "srun --mpi=pmix"
under 2 "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=3"
silent
test ! -e out.h5

under 0 "SLURM_NTASKS=2"
says "allocation of 2 tasks; start it with 'srun"
under 0 "SLURM_NTASKS=2 SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0"
silent
under 0 "SLURM_NTASKS=1 SLURM_STEP_NUM_TASKS=1 SLURM_CPUS_PER_TASK=8" taskset -c "$core"
says "1 of the 8 CPUs allocated to it; give srun '--cpus-per-task=8'"
under 0 "SLURM_STEP_NUM_TASKS=1 OMP_NUM_THREADS=4" taskset -c "$core"
says "4 threads are bound to 1 core; give srun"

under 0 OMP_NUM_THREADS=64 on_ranks 1 --bind-to core
says "64 threads are bound to"
says "--bind-to none"

# Ranks that may all use every core share them out, and that is no mistake.
under 0 SLURM_NTASKS=3 on_ranks 2 --bind-to none
silent
cores=$(nproc)
grep -qa "ranks 2; threads $((cores > 2 ? cores / 2 : 1));" out.h5

# OpenMP's own binding knows nothing of the other ranks.
if ((cores > 1)); then
    for binding in OMP_PROC_BIND=true OMP_PLACES=threads; do
        under 0 $binding on_ranks 2 --bind-to none
        says "OpenMP binds the threads of 2 ranks to the same cores; unset OMP_PROC_BIND"
    done
    under 0 OMP_PROC_BIND=true on_ranks 2 --bind-to hwthread --map-by hwthread
    silent
    under 0 "OMP_PLACES=threads OMP_PROC_BIND=master"
    says "OpenMP binds $cores threads to 1 of $cores cores"
    under 0 OMP_PROC_BIND=true
    silent
fi

# What MPICH's mpirun sets, also within a Slurm job, and another launcher that speaks PMI.
rm out.h5
for more in MPI_LOCALNRANKS=2 "MPI_LOCALNRANKS=2 SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=1" \
    "ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 OMPI_MCA_ess_singleton_isolated=1"; do
    under 2 "PMI_SIZE=2 PMI_RANK=0 $more"
    says "the launcher belongs to another MPI"
    says "this fourroll was built with (Open MPI"
done
under 2 "PMI_SIZE=2 PMI_RANK=1 MPI_LOCALNRANKS=2"
silent
test ! -e out.h5
under 0 "PMI_SIZE=1 PMI_RANK=0 MPI_LOCALNRANKS=1"

# Help and a dry run come from the first copy alone, under any launcher. MPI cannot start here.
step="SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=@"
open_mpi="OMPI_COMM_WORLD_SIZE=2 OMPI_COMM_WORLD_RANK=@"
for launcher in "$step" "$step PMI_RANK=@" "$step PMIX_RANK=@" PMIX_RANK=@ \
    "PMI_SIZE=2 PMI_RANK=@"{," MPI_LOCALNRANKS=2"} "$open_mpi"; do
    for asked in "--help usage:" "--dry-run total:"; do
        for rank in 0 1; do
            # shellcheck disable=SC2086
            exits 0 env OMPI_MCA_pml=absent ${launcher//@/$rank} "$fourroll" run "${short[@]}" \
                "${asked% *}"
            equal "$(grep -c "^${asked#* }" stdout || true)" $((1 - rank))
            silent
        done
    done
done
exits 2 env SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=0 "$fourroll" run --dry-run --threads 0
says "--threads: '0'"

# Ctrl-C ends a run that waits for its job.
mkfifo job.yaml
"$fourroll" run job.yaml &
exec 3>job.yaml
kill -INT $!
exits 75 wait $!
exec 3>&-

# TERM to mpirun gives the ranks a grace time, here a long one, and its own exit code.
rm out.h5
ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 OMPI_MCA_odls_base_sigkill_timeout=3 \
    "$mpirun" -np 2 --bind-to none "$fourroll" run endless.yaml -o out.h5 >/dev/null 2>stopped &
await has_finished out.h5 8
kill -TERM $!
exits 1 wait $!
grep -q "USR1 to mpirun stops a run with time to write" stopped
equal "$(finished out.h5)" 8
