#include "cli/crash.h"

#include "base/error.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static struct error advice;

static void advise(int number) {
    (void)number;
    (void)!write(STDERR_FILENO, advice.message, strlen(advice.message));
    _exit(OUTCOME_FAILED);
}

void blame_crashes_on(const char *path) {
    static const int crashes[] = {SIGSEGV, SIGBUS, SIGABRT};
    static struct sigaction before[sizeof crashes / sizeof *crashes];
    const struct sigaction action = {.sa_handler = advise};
    if (path != NULL) {
        (void)fail(&advice, OUTCOME_FAILED,
                   "fourroll: HDF5 crashed on damage to something that was added to %.600s. No "
                   "result is lost: 'fourroll snapshot' writes them all to a new file, without "
                   "the additions, and the job can go on in that\n",
                   path);
    }
    for (size_t n = 0; n < sizeof crashes / sizeof *crashes; n++) {
        /* It fails only for an invalid signal. */
        (void)(path != NULL ? sigaction(crashes[n], &action, &before[n])
                            : sigaction(crashes[n], &before[n], NULL));
    }
}
