/* Checkpoints and pieces outlive a change of the datasets, or of a controller's state. */
#include "control/adaptive.h"
#include "store/frames.h"
#include "support/numerics.h"
#include "task/part.h"

#include <stdlib.h>

enum { ROOM = ADAPTIVE_SIZE + NUMBERS_IN(struct practice) }; /* the largest state */

static struct buffer encoded, decoded;
static atomic_bool never;

/* A checkpoint in the second batch's training, with a different number in each place. */
static struct result *made_up_checkpoint(const struct task *task) {
    static double state[ROOM];
    struct active_task active = {
        .task = task,
        .state = state,
        .layout = record_layout(&task->params, task->protocol),
        .at = {{12, 34}, .batch = 1, .episode = 5, .totals = {.distance = 6}}};
    active.result = result_create(RESULT_TASK, 0, active.layout.total);
    for (size_t n = 0; n < ROOM; n++) {
        state[n] = 100.0 + (double)n;
    }
    for (size_t n = 0; n < active.layout.total; n++) {
        active.result->record[n] = -1.0 - (double)n;
    }
    struct result *checkpoint = checkpoint_create(&active);
    free(active.result);
    return checkpoint;
}

/* As read from a journal whose legend has `now` in place of `was`, which is as long. */
static struct result *reread(const struct task *task, const struct result *part, const char *was,
                             const char *now) {
    struct error error;
    struct result *read = NULL;
    size_t size = 0;
    assert_int_equal(part_encode(task, part, &encoded, &size, &error), OUTCOME_OK);
    char *found = strstr(encoded.data, was);
    assert_non_null(found);
    memmove(found, now, strlen(was));
    assert_int_equal(part_decode(task, part->kind, 3, encoded.data, size, &decoded, &read, &error),
                     OUTCOME_OK);
    return read;
}

static void assert_covered(const struct part_fields *fields) {
    size_t bytes = 0;
    for (size_t n = 0; n < fields->count; n++) {
        bytes += fields->field[n].size;
    }
    assert_int_equal(bytes, fields->size);
}

TEST(every_member_of_the_headers_has_a_name) {
    struct part_fields fields;
    part_header_fields(&fields);
    assert_covered(&fields);
}

static struct job *job_with(int controller) {
    char key[64];
    (void)snprintf(key, sizeof key, "controller=%s", controller_info(controller)->name);
    return accepted("{}", WORDS(key));
}

TEST(a_checkpoint_of_any_controller_comes_back_whole) {
    for (int controller = 0; controller < controller_count(); controller++) {
        struct job *job = job_with(controller);
        struct task task = job_task(job, 0);
        struct result *saved = made_up_checkpoint(&task);
        struct result *read = reread(&task, saved, "", "");
        assert_int_equal(read->size, saved->size);
        assert_memory_equal(read->record, saved->record, saved->size * sizeof(double));
        free(saved);
        job_destroy(job);
    }
}

/* A field that is renamed into the plan is one that the writer lacked, beside one that it had. */
TEST(what_the_writer_lacked_is_blank_and_the_rest_stays) {
    struct job *job = accepted("controller: system-id", NULL);
    struct task task = job_task(job, 0);
    struct result *saved = made_up_checkpoint(&task);
    size_t curves = saved->size - 12; /* six of two batches, at the end */

    struct result *read = reread(&task, saved, "curve_min:", "plan.gone:");
    assert_true(isnan(read->record[curves + 2]) && isnan(read->record[curves + 3]));
    memcpy(read->record + curves + 2, saved->record + curves + 2, 2 * sizeof(double));
    assert_memory_equal(read->record, saved->record, saved->size * sizeof(double));

    struct position at;
    read = reread(&task, saved, "plan.learned:", "plan.earlier:");
    memcpy(&at, read->record, sizeof at);
    assert_true(at.needs_plan && at.episode == 5 && at.totals.distance == 6);
    const double *numbers = checkpoint_state(read->record);
    int last = state_size(&task.params) - 1;
    assert_true(numbers[19] == 119 && numbers[20] == 0 && numbers[last] == 100 + last);

    assert_null(reread(&task, saved, "state.sums:", "state.mine:"));
    assert_null(reread(&task, saved, "state.samples:8", "state.samples:9"));
    free(saved);
    job_destroy(job);
}

/* Else a checkpoint whose plan has to be made again would lose some of its training. */
TEST(a_plan_follows_from_the_named_sections_of_the_state) {
    for (int controller = 0; controller < controller_count(); controller++) {
        struct job *job = job_with(controller);
        const struct params params = job_task(job, 0).params;
        static struct integrator integrator;
        integrator_prepare(&kernel_reference, NULL, &params.mill, NULL, &integrator);
        struct simulation mill = integrator_simulation(&integrator, &params.mill, false);
        double trained[ROOM] = {0};
        double rebuilt[ROOM] = {0};
        state_plan(&params, &mill, trained);
        for (uint32_t n = 0; n < 7 && state_is_trained(&params); n++) {
            struct episode episode = {.start = {-0.01, 0.02}, .address.episode = n};
            episode_run(&mill, &params, trained, trained, &episode, &never);
            if (n == 3) {
                assert_true(state_conclude(&params, trained));
                state_plan(&params, &mill, trained);
            }
        }
        struct state_section section[MAX_SECTIONS];
        for (int n = state_sections(&params, section); n-- > 0;) {
            memcpy(rebuilt + section[n].first, trained + section[n].first,
                   (size_t)section[n].count * sizeof(double));
        }
        state_plan(&params, &mill, rebuilt);
        assert_memory_equal(rebuilt, trained, sizeof trained);
        job_destroy(job);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_member_of_the_headers_has_a_name),
        cmocka_unit_test(a_checkpoint_of_any_controller_comes_back_whole),
        cmocka_unit_test(what_the_writer_lacked_is_blank_and_the_rest_stays),
        cmocka_unit_test(a_plan_follows_from_the_named_sections_of_the_state),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
