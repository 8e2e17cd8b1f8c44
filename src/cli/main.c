#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/crash.h"
#include "job/spelling.h"
#include "store/additions.h"
#include "store/version.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

static const struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *purpose;
} commands[] = {
    {"run", command_run, "run a job into an HDF5 file, or resume it; also under mpirun or srun"},
    {"show", command_show, "print a result file's table, also during a run"},
    {"snapshot", command_snapshot, "copy what has finished so far"},
    {"keys", command_keys, "list the job keys"},
    {"flow", command_flow, "print each mill's extension rate, push, reach and model error"},
    {"units", command_units, "turn laboratory values into job keys, and back"},
    {"bench", command_bench, "measure the kernels side by side"},
};
enum { COMMANDS = sizeof commands / sizeof *commands };

static void print_usage(FILE *out) {
    (void)fputs("usage: fourroll COMMAND [ARGUMENTS]\n\n"
                "Learns to hold a drop in Taylor's four-roll mill (Vona and Lauga 2021).\n\n",
                out);
    for (int c = 0; c < COMMANDS; c++) {
        (void)fprintf(out, "  %-10s %s\n", commands[c].name, commands[c].purpose);
    }
    (void)fputs("\n'fourroll COMMAND --help' explains a command; 'fourroll --version' names the "
                "build.\nTry: fourroll run seeds=8 gamma=0.5,0.95\n\n"
                "Exit codes: 0 done, 1 failure, 2 bad usage or job, 75 stopped early and "
                "resumable.\n",
                out);
}

static int dispatch(int argc, char **argv) {
    const char *name = argv[0];
    if (is_help(name) || strcmp(name, "help") == 0) {
        print_usage(stdout);
        return OUTCOME_OK;
    }
    if (strcmp(name, "--version") == 0) {
        printf("fourroll %s (commit %s)\n", build_version, build_commit);
        return OUTCOME_OK;
    }
    const struct command *nearest = commands;
    for (const struct command *command = commands; command < commands + COMMANDS; command++) {
        if (strcmp(name, command->name) == 0) {
            return command->run(argc, argv);
        }
        if (words_distance(name, command->name) < words_distance(name, nearest->name)) {
            nearest = command;
        }
    }
    struct error error;
    bool typo = words_distance(name, nearest->name) <= 2;
    return conclude(fail(&error, OUTCOME_BAD_INPUT, "unknown command '%s'; try 'fourroll %s'", name,
                         typo ? nearest->name : "--help"),
                    &error);
}

int main(int argc, char **argv) {
    if (argc < 2) {
        print_usage(stderr);
        return OUTCOME_BAD_INPUT;
    }
    /* A write past the file-size limit then fails with a message. */
    (void)signal(SIGXFSZ, SIG_IGN);
    while_copying = blame_crashes_on;
    int code = dispatch(argc - 1, argv + 1);
    if ((fflush(stdout) != 0 || ferror(stdout)) && errno != EPIPE && code == OUTCOME_OK) {
        perror("fourroll: cannot write the output");
        return OUTCOME_FAILED;
    }
    return code;
}
