/* The program: it finds the command, reads its options, and reports how it ended. */
#include "cli/commands.h"
#include "cli/messages.h"
#include "job/keys.h"
#include "job/spelling.h"
#include "store/additions.h"
#include "store/contents.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const struct command {
    const char *name;
    enum outcome (*run)(struct arguments *arguments, struct error *error);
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

static bool is_help(const char *argument) {
    return strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0;
}

/* Among `help` and `options`. Returns NULL, with the message written, if none matches. */
static const struct command_option *find_option(const char *command, const char *argument,
                                                const struct command_option *help,
                                                const struct command_option *options,
                                                struct error *error) {
    char typed[64];
    (void)snprintf(typed, sizeof typed, "%.*s", (int)strcspn(argument, "="), argument);
    const char *name = strcmp(typed, "-o") == 0 ? "--output" : is_help(typed) ? "--help" : typed;
    (void)fail(error, OUTCOME_BAD_INPUT, "unknown option '%s'; see 'fourroll %s --help'", typed,
               command);
    for (const struct command_option *option = help; option->name != NULL;
         option = option == help ? options : option + 1) {
        if (strcmp(name, option->name) == 0) {
            return option;
        }
        if (is_near_miss(name, option->name)) {
            (void)fail(error, OUTCOME_BAD_INPUT, "unknown option '%s'; did you mean %s?", typed,
                       option->name);
        }
    }
    const struct key *key = key_meant(typed + strspn(typed, "-"));
    if (key != NULL && strncmp(typed, "--", 2) == 0 && strcmp(command, "run") == 0) {
        (void)fail(error, OUTCOME_BAD_INPUT,
                   "unknown option '%s'; a job key takes no dashes: write %s=VALUE (%s)", typed,
                   key->name, key->meaning);
    }
    return NULL;
}

/* `*at` moves on if the value is the next argument. */
static enum outcome take_option(const struct command_option *option, char ***at,
                                struct error *error) {
    const char *equals = strchr(**at, '=');
    if (option->flag != NULL) {
        *option->flag = true;
        return equals == NULL ? OUTCOME_OK
                              : fail(error, OUTCOME_BAD_INPUT, "%s takes no value", option->name);
    }
    if (*option->value != NULL) {
        return fail(error, OUTCOME_BAD_INPUT, "%s is given twice", option->name);
    }
    const char *next = (*at)[1];
    if (equals == NULL && (next == NULL || strncmp(next, "--", 2) == 0)) {
        return fail(error, OUTCOME_BAD_INPUT, "%s needs a value", **at);
    }
    *option->value = equals != NULL ? equals + 1 : *++*at;
    return OUTCOME_OK;
}

enum outcome read_options(struct arguments *arguments, const struct command_option *options,
                          struct error *error) {
    const struct command_option help = {"--help", .flag = &arguments->help};
    const char *command = arguments->word[0];
    bool ended = false;
    arguments->count = 0;
    for (char **at = arguments->word + 1; *at != NULL; at++) {
        if (ended || (*at)[0] != '-' || (*at)[1] == '\0') {
            arguments->word[arguments->count++] = *at;
        } else if (strcmp(*at, "--") == 0) {
            ended = true;
        } else {
            const struct command_option *option = find_option(command, *at, &help, options, error);
            TRY(option != NULL ? take_option(option, &at, error) : OUTCOME_BAD_INPUT);
        }
    }
    return OUTCOME_OK;
}

enum outcome read_job_path(struct arguments *arguments, const char **path, struct error *error) {
    int overrides = 0;
    *path = NULL;
    for (int i = 0; i < arguments->count; i++) {
        char *word = arguments->word[i];
        /* A job's path may hold '=' too, as in runs/gamma=0.9/job.yaml. */
        if (strchr(word, '=') != NULL && access(word, F_OK) != 0) {
            arguments->word[overrides++] = word;
        } else if (*path == NULL) {
            *path = word;
        } else {
            return fail(error, OUTCOME_BAD_INPUT,
                        "'%s' and '%s' cannot both be the job file; write key=value without "
                        "spaces, and -o before the result file",
                        *path, word);
        }
    }
    arguments->count = overrides;
    return OUTCOME_OK;
}

static enum outcome dispatch(struct arguments *arguments, struct error *error) {
    const char *name = arguments->word[0];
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
            return command->run(arguments, error);
        }
        if (words_distance(name, command->name) < words_distance(name, nearest->name)) {
            nearest = command;
        }
    }
    bool typo = is_near_miss(name, nearest->name);
    return fail(error, OUTCOME_BAD_INPUT, "unknown command '%s'; try 'fourroll %s'", name,
                typo ? nearest->name : "--help");
}

int main(int argc, char **argv) {
    if (argc < 2) {
        print_usage(stderr);
        return OUTCOME_BAD_INPUT;
    }
    /* A write past the file-size limit then fails with a message. */
    (void)signal(SIGXFSZ, SIG_IGN);
    while_copying = blame_crashes_on;
    struct error error = {.message = ""};
    enum outcome outcome = dispatch(&(struct arguments){argc - 1, argv + 1, false}, &error);
    print_failure(outcome, &error);
    if ((fflush(stdout) != 0 || ferror(stdout)) && errno != EPIPE && outcome == OUTCOME_OK) {
        perror("fourroll: cannot write the output");
        return OUTCOME_FAILED;
    }
    return (int)outcome;
}
