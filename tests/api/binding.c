/* Run with OMP_PROC_BIND, under which OpenMP binds this program's thread to one core. */
#include "expect.h"

#include <dirent.h>
#include <omp.h>
#include <sched.h>
#include <stdlib.h>

/* Stops the solving once the threads of this process may use more than one core between them. */
static bool is_spread(void *context, uint64_t solved, uint64_t flows) {
    (void)context, (void)solved, (void)flows;
    cpu_set_t all;
    CPU_ZERO(&all);
    DIR *threads = opendir("/proc/self/task");
    for (const struct dirent *entry; threads != NULL && (entry = readdir(threads)) != NULL;) {
        cpu_set_t own;
        if (sched_getaffinity((pid_t)strtol(entry->d_name, NULL, 10), sizeof own, &own) == 0) {
            CPU_OR(&all, &all, &own);
        }
    }
    return threads != NULL && closedir(threads) == 0 && CPU_COUNT(&all) > 1;
}

TEST(flows_are_solved_on_several_cores) {
    if (omp_get_num_procs() < 2) {
        skip();
    }
    const char *const *keys[] = {KEYS("flow=cylinders", "reynolds=1"),
                                 KEYS("flow=cylinders", "reynolds=2")};
    fourroll_run_options options = {.threads = 2, .watch = is_spread};
    fourroll_environment *environment = NULL;
    expect(fourroll_environment_create(keys, 2, &options, &environment, &error), FOURROLL_STOPPED,
           "solving");
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(flows_are_solved_on_several_cores)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
