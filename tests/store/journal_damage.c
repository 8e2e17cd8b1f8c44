#include "store/journal_bytes.h"
#include "support/scratch.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { TASKS = 4, MAX_RECORD = 100 };
static const struct label label = {"{seeds: 4, batches: 1, keep: curves}", false};

/* The numbers of one task's record, and the bytes of its frame. */
static size_t record_size, task_bytes;

static void fill_record(uint64_t id, double record[MAX_RECORD]) {
    for (int i = 0; i < MAX_RECORD; i++) {
        record[i] = 1.0 / (double)(1 + 10 * id + (uint64_t)i);
    }
}

static void add_task(struct journal *journal, uint64_t id) {
    double record[MAX_RECORD];
    fill_record(id, record);
    assert_ok(journal_add(journal, id, STATUS_DONE, record, record_size, &last_error));
    assert_ok(journal_flush(journal, &last_error));
}

/* Returns where the first task begins. */
static size_t write_journal(struct bytes *bytes) {
    struct journal *journal = NULL;
    (void)remove("journal");
    assert_ok(journal_create("journal", "journal", label, &journal, &last_error));
    record_size = cursor_move(&journal->cursor, 0)->layout.total;
    task_bytes = FRAME_HEADER + record_size * sizeof(double);
    assert_true(record_size <= MAX_RECORD);
    for (uint64_t id = 0; id < TASKS; id++) {
        add_task(journal, id);
    }
    bytes->size = (size_t)pread(journal->file.fd, bytes->data, sizeof bytes->data, 0);
    journal_close(journal);
    return bytes->size - TASKS * task_bytes;
}

/* A bit for each task that the journal has, all of which must be right. Closes it. */
static unsigned survivors(struct journal *journal) {
    unsigned bits = 0;
    for (uint64_t id = 0; journal != NULL && id < TASKS; id++) {
        if (journal->contents.status[id] != STATUS_PENDING) {
            const double *record = NULL;
            double expected[MAX_RECORD];
            fill_record(id, expected);
            assert_ok(journal_read(journal, id, &record, &last_error));
            assert_memory_equal(record, expected, record_size * sizeof *expected);
            assert_int_equal(journal->contents.status[id], STATUS_DONE);
            bits |= 1U << id;
        }
    }
    journal_close(journal);
    return bits;
}

static unsigned survivors_of(const struct bytes *bytes, size_t size) {
    struct journal *journal = NULL;
    assert_ok(open_bytes(bytes->data, size, &label, &journal, &last_error));
    return survivors(journal);
}

static void a_cut_anywhere_keeps_the_tasks_before_it(void **state) {
    (void)state;
    static struct bytes bytes;
    size_t first = write_journal(&bytes);
    for (size_t size = 0; size <= bytes.size; size++) {
        size_t whole = size < first ? 0 : (size - first) / task_bytes;
        assert_int_equal(survivors_of(&bytes, size), (1U << whole) - 1);
    }
}

static void a_flipped_bit_anywhere_costs_at_most_its_own_task(void **state) {
    (void)state;
    static struct bytes bytes;
    size_t first = write_journal(&bytes);
    for (size_t at = 0; at < bytes.size; at++) {
        unsigned char *byte = (unsigned char *)&bytes.data[at];
        *byte ^= 1U << at % 8;
        unsigned lost = at < first ? 0 : 1U << (at - first) / task_bytes;
        assert_int_equal(survivors_of(&bytes, bytes.size), 15 & ~lost);
        *byte ^= 1U << at % 8;
    }
}

static void tasks_added_after_a_torn_end_are_found(void **state) {
    (void)state;
    static struct bytes bytes;
    write_journal(&bytes);
    assert_int_equal(truncate("journal", (off_t)bytes.size - 5), 0);
    struct journal *journal = NULL;
    assert_ok(journal_open("journal", NULL, &journal, &(enum flaw){FLAW_NONE}, &last_error));
    assert_int_equal(journal->damaged, task_bytes - 5);
    assert_ok(journal_resume(journal, &last_error));
    add_task(journal, TASKS - 1);
    journal_close(journal);
    assert_ok(journal_open("journal", NULL, &journal, &(enum flaw){FLAW_NONE}, &last_error));
    assert_int_equal(journal->damaged, 0);
    assert_int_equal(survivors(journal), 15);
}

static enum outcome open_frames(const char *job, struct frame task, struct journal **journal) {
    static struct bytes bytes;
    bytes.size = 0;
    uint32_t sum = checksum(job, strlen(job));
    add_frame(&bytes, (struct frame){FRAME_JOB, 0, sum, 0, (uint32_t)strlen(job), job});
    task.job ^= sum;
    add_frame(&bytes, task);
    return open_bytes(bytes.data, bytes.size, NULL, journal, &last_error);
}

static const char two_datasets[] = "tuned\ntrain_mean steps_taken\n{batches: 1, keep: curves}";
static const double two_numbers[] = {0.25, 80};
static const struct frame sound = {FRAME_TASK, STATUS_DONE, 0, 1, 16, (const char *)two_numbers};

static void datasets_are_found_by_name(void **state) {
    (void)state;
    struct journal *journal = NULL;
    const double *record = NULL;
    assert_ok(open_frames(two_datasets, sound, &journal));
    assert_ok(journal_read(journal, 1, &record, &last_error));
    struct record_layout layout = journal->cursor.layout;
    assert_true(record[layout.offset[DATASET_TRAIN_MEAN]] == 0.25);
    assert_true(record[layout.offset[DATASET_STEPS_TAKEN]] == 80);
    assert_true(isnan(record[layout.offset[DATASET_CURVE_MEAN]]));
    assert_false(journal->appendable);
    journal_close(journal);
}

static void intact_frames_that_make_no_sense_are_skipped(void **state) {
    (void)state;
    struct frame odd[] = {sound, sound, sound, sound, sound};
    odd[0].id = 2;
    odd[1].status = 3;
    odd[2].size = 8;
    odd[3].job = 1;
    odd[4].kind = 'X';
    for (size_t i = 0; i < sizeof odd / sizeof *odd; i++) {
        struct journal *journal = NULL;
        assert_ok(open_frames(two_datasets, odd[i], &journal));
        assert_int_equal(journal->contents.finished, 0);
        journal_close(journal);
    }
}

static void a_checkpoint_that_cannot_be_used_is_no_damage(void **state) {
    (void)state;
    static const char unknown[] = "state.new:1\0x";
    struct journal *journal = NULL;
    assert_ok(open_frames("tuned 3\nsteps_taken\n{}",
                          (struct frame){FRAME_CHECKPOINT, 0, 0, 1, sizeof unknown - 1, unknown},
                          &journal));
    assert_true(journal->unusable == 1 && journal->parts == 0 && journal->damaged == 0);
    journal_close(journal);
}

static void journals_that_cannot_be_understood_are_refused(void **state) {
    (void)state;
    const char *jobs[] = {"",
                          "tuned",
                          "quantum\nactor\n",
                          "tuned 4\nactor\n",
                          "tuned\nactor actor\n",
                          "tuned\nnew\n",
                          "tuned\nactor\nseeds: -1"};
    struct journal *journal = NULL;
    for (size_t i = 0; i < sizeof jobs / sizeof *jobs; i++) {
        assert_int_equal(open_frames(jobs[i], sound, &journal), OUTCOME_BAD_INPUT);
    }
    assert_int_equal(open_bytes("fourroll journal 4\n", 19, NULL, &journal, &last_error),
                     OUTCOME_BAD_INPUT);
    assert_non_null(strstr(last_error.message, "newer"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_anywhere_keeps_the_tasks_before_it),
        cmocka_unit_test(a_flipped_bit_anywhere_costs_at_most_its_own_task),
        cmocka_unit_test(tasks_added_after_a_torn_end_are_found),
        cmocka_unit_test(datasets_are_found_by_name),
        cmocka_unit_test(intact_frames_that_make_no_sense_are_skipped),
        cmocka_unit_test(a_checkpoint_that_cannot_be_used_is_no_damage),
        cmocka_unit_test(journals_that_cannot_be_understood_are_refused),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
