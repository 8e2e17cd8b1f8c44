#include "store/contents.h"

#include "build_version.h"
#include "job/limits.h"

#include <stdlib.h>
#include <zlib.h>

const char build_version[] = BUILD_VERSION;
const char build_commit[] = BUILD_COMMIT;

#define AXES_1 "batch episode i j k weight test_peclet test_episode y x trace sample roller"

const struct format earlier_formats[FORMAT_VERSION] = {
    [1] = {"steps_taken curve_mean curve_min curve_max curve_success train_mean final_distance "
           "actor critic learned test_distance test_success test_effort test_extension_error "
           "grid_distance grid_success grid_mean_distance grid_mean_success grid_effort "
           "grid_extension_error trace_t trace_x trace_y trace_extension trace_omega",
           AXES_1, RELEASE_1_0},
    [2] = {"steps_taken curve_mean curve_min curve_max curve_success curve_escaped train_mean "
           "final_distance actor critic learned test_distance test_success test_escaped "
           "test_effort test_extension_error grid_distance grid_success grid_mean_distance "
           "grid_mean_success grid_mean_escaped grid_effort grid_extension_error trace_t trace_x "
           "trace_y trace_extension trace_omega lambda0 push reach model_error test_reach "
           "stream_function grid_reachable grid_mean_reachable",
           AXES_1 " flow_y flow_x", RELEASE_1_1},
};

enum outcome list_records(int format, char **names, struct error *error) {
    if (format < FORMAT_VERSION) {
        return text_append(names, error, "%s", earlier_formats[format].records);
    }
    for (int d = 0; d < DATASET_COUNT; d++) {
        TRY(text_append(names, error, "%s%s", d > 0 ? " " : "", dataset_table[d].name));
    }
    return OUTCOME_OK;
}

bool format_has_key(int format, const struct key *key) {
    return format == FORMAT_VERSION || key->release <= earlier_formats[format].release;
}

enum outcome list_datasets(int format, char **names, struct error *error) {
    TRY(list_records(format, names, error));
    TRY(text_append(names, error, " set start seed pair start_x start_y status delta delta_pairs"));
    if (format < FORMAT_VERSION) {
        TRY(text_append(names, error, " %s", earlier_formats[format].axes));
    }
    for (int axis = 0; axis < AXIS_COUNT && format == FORMAT_VERSION; axis++) {
        TRY(text_append(names, error, " %s", axis_table[axis].name));
    }
    for (const struct key *key = key_table; key < key_table + set_key_count(); key++) {
        TRY(format_has_key(format, key) ? text_append(names, error, " %s", key->name) : OUTCOME_OK);
    }
    return OUTCOME_OK;
}

bool is_listed(const char *names, const char *name) {
    size_t length = strlen(name);
    if (length == 0 || strchr(name, ' ') != NULL) {
        return false;
    }
    for (const char *at = strstr(names, name); at != NULL; at = strstr(at + 1, name)) {
        if ((at == names || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0')) {
            return true;
        }
    }
    return false;
}

uint32_t checksum(const void *bytes, size_t size) {
    return (uint32_t)crc32_z(0, bytes, size);
}

bool labels_equal(struct label a, struct label b) {
    return a.reference == b.reference && strcmp(a.job, b.job) == 0;
}

const char *kernel_family(bool reference) {
    return reference ? "reference" : "tuned";
}

/* Python's evaluate() runs the job once for each function, and joins the results along `set`. The
 * names come as lines, and are left as strings. */
static bool repeat_for_functions(struct contents *contents) {
    struct job *job = contents->job;
    size_t count = 0;
    for (char *end = contents->functions; (end = strchr(end, '\n')) != NULL; count++) {
        *end++ = '\0';
    }
    contents->sets_per_function = job->study->sets;
    job->study->sets *= count;
    job->tasks *= count;
    return job->studies == 1 && count > 0 && job->tasks <= MAX_TASKS;
}

enum outcome contents_start(struct contents *contents, struct label label, const char *path,
                            struct error *error) {
    struct error cause;
    enum outcome outcome =
        job_parse(label.job, strlen(label.job), "job", NULL, 0, &contents->job, &cause);
    if (outcome != OUTCOME_OK) {
        return fail(error, outcome, "cannot read the job that %s holds (%s)", path, cause.message);
    }
    /* An earlier version spelled the same job with fewer keys. */
    contents->label = (struct label){job_resolved(contents->job), label.reference};
    if (contents->functions != NULL && !repeat_for_functions(contents)) {
        return fail(error, OUTCOME_BAD_INPUT, "the attribute evaluated_names of %s is damaged",
                    path);
    }
    contents->status = calloc(contents->job->tasks, sizeof *contents->status);
    return contents->label.job != NULL && contents->status != NULL ? OUTCOME_OK : no_memory(error);
}

void contents_release(struct contents *contents) {
    free((char *)contents->label.job);
    job_destroy(contents->job);
    free(contents->history);
    free(contents->functions);
    free(contents->status);
}
