/* fourroll keys: the table of job keys, for a terminal or for the docs. */
#include "job/keys.h"
#include "base/error.h"

#include "cli/commands.h"
#include "job/limits.h"

#include <stdio.h>
#include <string.h>

static const char USAGE[] = "usage: fourroll keys [--markdown]\n\n"
                            "Lists each job key with its meaning, symbol, default and range.\n"
                            "  --markdown   as Markdown tables\n";

static void print_heading(const char *title, bool markdown) {
    printf(markdown ? "### %s\n\n| key | symbol | meaning | default | allowed |\n"
                      "| --- | --- | --- | --- | --- |\n"
                    : "%s:\n",
           title);
}

static void print_key(const struct key *key, bool markdown) {
    const char *follows = key->follows ? "follows " : "";
    struct key_text allowed = key_allowed(key);
    if (key->role == ROLE_POINTS) {
        allowed = (struct key_text){"inside the box"};
    }
    if (markdown) {
        printf("| `%s` | %s | %s | %s`%s` | %s |\n", key->name, key->symbol, key->meaning, follows,
               key->fallback, allowed.text);
        return;
    }
    printf("  %-18s %s", key->name, key->meaning);
    if (key->symbol[0] != '\0') {
        printf(" (%s)", key->symbol);
    }
    printf("\n  %-18s default: %s%s; allowed: %s\n", "", follows, key->fallback, allowed.text);
}

static void print_twins(void) {
    enum { WIDTH = 100 };
    printf("\nA key test_KEY replaces KEY in tests, grids and traces. It follows KEY unless it is "
           "given, and\n"
           "controllers are not told of it. There are:");
    const char *before = "\n";
    for (int k = 0, column = 0; k < set_key_count(); k++) {
        if (key_table[k].test_name != NULL) {
            bool wraps = column + (int)strlen(key_table[k].test_name) + 3 > WIDTH;
            column = (wraps ? 0 : column) +
                     printf("%s%s", wraps ? ",\n" : before, key_table[k].test_name);
            before = ", ";
        }
    }
    printf(".\n\n");
}

static void print_forms(void) {
    printf("\nA key of a set takes a value, a list [a, b] or a range {from: a, to: b, count: n},\n"
           "with log: true if wanted. Lists multiply, and the last varies fastest; those under\n"
           "'zip:' advance together. Keys under 'studies: NAME:' apply to that study alone.\n"
           "On the command line: gamma=0.9, gamma=0.5,0.9, start=-0.03,0.02.\n");
}

static void print_limits(bool markdown) {
    static const struct {
        const char *what;
        int limit;
    } limits[] = {
        {"MiB in a job file", MAX_JOB_MIB},
        {"bytes in a name or value", MAX_TEXT_BYTES},
        {"levels of nesting", MAX_NESTING},
        {"aliases, and as many anchors", MAX_ALIASES},
        {"values in lists and ranges, counted once for each study that has them", MAX_VALUES},
        {"values of test_peclet", MAX_TEST_PECLETS},
        {"studies", MAX_STUDIES},
        {"tasks", MAX_TASKS},
        {"MiB of results from one task", MAX_RECORD_MIB},
        {"GiB of results from one job", MAX_OUTPUT_GIB},
    };
    printf(markdown ? "\n### Limits\n\n| at most | of |\n| ---: | --- |\n" : "\nLimits:\n");
    for (size_t i = 0; i < sizeof limits / sizeof *limits; i++) {
        printf(markdown ? "| %d | %s |\n" : "  %8d %s\n", limits[i].limit, limits[i].what);
    }
}

enum outcome command_keys(struct arguments *arguments, struct error *error) {
    (void)error; /* bad usage is answered with the help */
    bool markdown = arguments->count == 2 && strcmp(arguments->word[1], "--markdown") == 0;
    if (arguments->count == 2 &&
        (strcmp(arguments->word[1], "--help") == 0 || strcmp(arguments->word[1], "-h") == 0)) {
        printf("%s", USAGE);
        return OUTCOME_OK;
    }
    if (arguments->count > 1 && !markdown) {
        (void)fputs(USAGE, stderr);
        return OUTCOME_BAD_INPUT;
    }
    print_heading("Keys of a parameter set (these can be swept)", markdown);
    for (int k = 0; k < key_count(); k++) {
        if (k == set_key_count()) {
            print_twins();
            print_heading("Keys of a study (these shape its arrays)", markdown);
        }
        if (!key_is_twin(&key_table[k])) {
            print_key(&key_table[k], markdown);
        }
    }
    if (!markdown) {
        print_forms();
    }
    print_limits(markdown);
    return OUTCOME_OK;
}
