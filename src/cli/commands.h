/* The commands of the program, and how they read their arguments. */
#ifndef FOURROLL_CLI_COMMANDS_H
#define FOURROLL_CLI_COMMANDS_H

#include "run/session.h"

struct arguments {
    int count;
    char **word; /* from the command's name on, and ended by NULL */
    bool help;
};

/* Either `flag` or `value` is set. A list of options ends with one that has no name. */
struct command_option {
    const char *name;
    bool *flag;
    const char **value;
};

/* Takes the command's name and its options out of the arguments, which leaves the operands. Every
 * command has "--help", or "-h". "--name=value" works, "-o" stands for "--output", and "--" ends
 * the options. A lone "-" is an operand. */
enum outcome read_options(struct arguments *arguments, const struct command_option *options,
                          struct error *error);

/* Takes the job's path, or NULL, out of the operands, which leaves the overrides. */
enum outcome read_job_path(struct arguments *arguments, const char **path, struct error *error);

enum outcome command_run(struct arguments *arguments, struct error *error);
enum outcome command_show(struct arguments *arguments, struct error *error);
enum outcome command_snapshot(struct arguments *arguments, struct error *error);
enum outcome command_keys(struct arguments *arguments, struct error *error);
enum outcome command_flow(struct arguments *arguments, struct error *error);
enum outcome command_units(struct arguments *arguments, struct error *error);
enum outcome command_bench(struct arguments *arguments, struct error *error);

/* Prints what a run would do, and refuses what it would refuse. It writes no file. */
enum outcome dry_run(const struct job *job, const struct session_options *options,
                     struct error *error);

#endif
