#include "run/scheduler.h"

#include "task/part.h"

#include <stdlib.h>
#include <string.h>

/* An assignment of small tasks grows to this work for each thread, some 20 ms, so that the next one
 * has time to arrive; but not past these bytes of results. One of pieces grows to twice the work.
 */
static const double ASSIGNMENT_WORK = 1e6, ASSIGNMENT_BYTES = 8e6;

enum { MAX_ASSIGNMENT = 1 << 16 };

/* A task in an assignment, which its saved numbers follow. The job gives the rest of struct task.
 */
struct entry {
    uint64_t id, saved_size;
    uint32_t first_piece, pieces;
};

enum { ENTRY_WORDS = sizeof(struct entry) / sizeof(double) };

enum { MISSING, UNSAVED, SAVED };

/* A trained task, whose record the pieces of its tests fill in any order. */
struct large_test {
    struct large_test *next;
    struct task task;
    double *checkpoint;
    struct active_task active; /* it has a result once a piece has arrived */
    struct totals *totals;     /* by piece, from then on */
    size_t count, arrived;
    size_t next_piece; /* all before it are handed out or have arrived */
    double piece_work; /* on average */
    uint8_t piece[];   /* MISSING, UNSAVED or SAVED */
};

static enum outcome add_entry(struct assignment *assignment, struct entry entry,
                              const double *saved, struct error *error) {
    size_t size = assignment->size + ENTRY_WORDS + entry.saved_size;
    TRY(buffer_reserve(&assignment->words, size * sizeof(double), error));
    struct entry *added = (void *)((double *)assignment->words.data + assignment->size);
    *added = entry;
    if (saved != NULL) {
        memcpy(added + 1, saved, entry.saved_size * sizeof *saved);
    }
    assignment->size = size;
    return OUTCOME_OK;
}

bool assignment_next(const struct assignment *assignment, size_t *word, struct cursor *cursor,
                     struct task *task) {
    if (*word >= assignment->size) {
        return false;
    }
    const struct entry *entry = (void *)((double *)assignment->words.data + *word);
    *task = cursor_move(cursor, entry->id)->task;
    task->first_piece = entry->first_piece;
    task->pieces = entry->pieces;
    task->saved = (const double *)(entry + 1);
    task->saved_size = entry->saved_size;
    *word += ENTRY_WORDS + entry->saved_size;
    return true;
}

enum outcome assignment_submit(const struct assignment *assignment, const struct job *job,
                               struct pool *pool, size_t *count, struct error *error) {
    struct cursor cursor = {.job = job};
    struct buffer tasks = {NULL, 0};
    struct task task;
    size_t length = 0;
    enum outcome outcome = OUTCOME_OK;
    *count = 0;
    for (size_t word = 0;
         outcome == OUTCOME_OK && assignment_next(assignment, &word, &cursor, &task);) {
        outcome = buffer_reserve(&tasks, (length + 1) * sizeof task, error);
        if (outcome == OUTCOME_OK) {
            ((struct task *)tasks.data)[length++] = task;
            *count += task.pieces > 0 ? task.pieces : 1;
        }
    }
    if (outcome == OUTCOME_OK && length > 0) {
        outcome = pool_submit(pool, tasks.data, length, error);
    }
    free(tasks.data);
    return outcome;
}

/* The link to the task's test, or the one at the end of the list. */
static struct large_test **find_test(struct scheduler *scheduler, uint64_t id) {
    struct large_test **link = &scheduler->tests;
    while (*link != NULL && (*link)->task.id != id) {
        link = &(*link)->next;
    }
    return link;
}

static enum outcome open_test(struct scheduler *scheduler, const struct result *checkpoint,
                              struct error *error) {
    struct task task = job_task(scheduler->cursor.job, checkpoint->id);
    size_t count = test_pieces(&task);
    struct large_test *test = calloc(1, sizeof *test + count * sizeof *test->piece);
    double *copy = malloc(checkpoint->size * sizeof *copy);
    if (test == NULL || copy == NULL) {
        free(test);
        free(copy);
        return no_memory(error);
    }
    test->task = task;
    test->checkpoint = memcpy(copy, checkpoint->record, checkpoint->size * sizeof *copy);
    test->count = count;
    test->piece_work = testing_work(&task) / (double)count;
    *find_test(scheduler, task.id) = test;
    scheduler->pieces += count;
    scheduler->piece_work += testing_work(&task);
    return OUTCOME_OK;
}

static void close_test(struct large_test **link) {
    struct large_test *test = *link;
    *link = test->next;
    free(test->checkpoint);
    free(test->active.result);
    free(test->totals);
    free(test);
}

static enum outcome start_record(struct large_test *test, struct error *error) {
    struct active_task *active = &test->active;
    active->task = &test->task;
    active->layout = record_layout(&test->task.params, test->task.protocol);
    test->totals = calloc(test->count, sizeof *test->totals);
    active->result =
        test->totals ? result_create(RESULT_TASK, test->task.id, active->layout.total) : NULL;
    if (active->result == NULL) {
        return no_memory(error);
    }
    record_blank(active, FILLED_BY_BATCHES | FILLED_BY_TOTALS);
    active->at = part_unpack(RESULT_CHECKPOINT, test->checkpoint, active);
    return OUTCOME_OK;
}

static void count_off(struct scheduler *scheduler, const struct large_test *test) {
    scheduler->pieces--;
    scheduler->piece_work -= test->piece_work;
}

static enum outcome store_task(struct scheduler *scheduler, const struct result *task,
                               struct error *error) {
    TRY(store_add(scheduler->store, task->id, task->status, task->record, task->size, error));
    scheduler->finished++;
    return OUTCOME_OK;
}

static enum outcome end_test(struct scheduler *scheduler, struct large_test **link,
                             struct error *error) {
    struct active_task *active = &(*link)->active;
    enum outcome outcome = OUTCOME_OK;
    end_task(active, (*link)->totals);
    if (store_resumed_count(scheduler->store) + scheduler->finished + 1 ==
        scheduler->cursor.job->tasks) {
        store_add_last(scheduler->store, active->result);
        active->result = NULL;
        scheduler->finished++;
    } else {
        outcome = store_task(scheduler, active->result, error);
    }
    close_test(link);
    return outcome;
}

/* The piece is `saved` if it comes from the journal. The last one finishes its task. */
static enum outcome add_piece(struct scheduler *scheduler, const struct result *piece, bool saved,
                              struct error *error) {
    struct large_test **link = find_test(scheduler, piece->id);
    struct large_test *test = *link;
    size_t index = part_position(piece->record).piece;
    /* Damage to the journal may have cost a saved piece its checkpoint. */
    if (test == NULL || test->piece[index] != MISSING) {
        return OUTCOME_OK;
    }
    TRY(test->arrived == 0 ? start_record(test, error) : OUTCOME_OK);
    test->totals[index] = part_unpack(RESULT_PIECE, piece->record, &test->active).totals;
    test->piece[index] = saved ? SAVED : UNSAVED;
    if (saved) {
        count_off(scheduler, test);
    }
    return ++test->arrived == test->count ? end_test(scheduler, link, error) : OUTCOME_OK;
}

static enum outcome take_saved_part(void *context, const struct result *part, struct error *error) {
    struct scheduler *scheduler = context;
    struct position at = part_position(part->record);
    scheduler->work -= at.done.work;
    if (part->kind == RESULT_PIECE) {
        return add_piece(scheduler, part, true, error);
    }
    if (at.stage != STAGE_LARGE_TESTS) {
        return OUTCOME_OK;
    }
    struct task task = job_task(scheduler->cursor.job, part->id);
    scheduler->work += learning_work(&task) + testing_work(&task);
    scheduler->trained[part->id] = true;
    return open_test(scheduler, part, error);
}

enum outcome scheduler_start(struct scheduler *scheduler, const struct job *job,
                             struct store *store, int threads, struct error *error) {
    *scheduler = (struct scheduler){.store = store, .cursor = {.job = job}, .threads = threads};
    scheduler->trained = malloc(job->tasks * sizeof *scheduler->trained);
    if (scheduler->trained == NULL) {
        return no_memory(error);
    }
    memcpy(scheduler->trained, store_resumed(store), job->tasks * sizeof *scheduler->trained);
    TRY(store_each_part(store, take_saved_part, scheduler, error));
    for (uint64_t id = 0; id < job->tasks; id++) {
        if (!scheduler->trained[id]) {
            const struct task *task = &cursor_move(&scheduler->cursor, id)->task;
            scheduler->task_work += scheduler->cursor.work;
            scheduler->work += learning_work(task) + testing_work(task);
        }
    }
    return OUTCOME_OK;
}

/* Half of an even share of what is left. Training takes as long with few lanes filled as with all,
 * so once a half would not fill them, the rest goes out in one last, even round. */
static double share_of_a_thread(struct scheduler *scheduler, int lanes) {
    const struct task *task = &scheduler->cursor.task;
    double even = scheduler->task_work / scheduler->threads;
    double training = (double)task->protocol->batches * task->params.episodes *
                      episode_work(&task->params, &task->params.mill);
    bool lanes_matter = 4 * training > task_work(task);
    if (scheduler->last_share == 0 && lanes_matter && even < 2 * lanes * scheduler->cursor.work) {
        scheduler->last_share = even;
    }
    return scheduler->last_share > 0 ? scheduler->last_share : even / 2;
}

/* How many tasks like this one make an assignment: whole rounds of the lanes where there are
 * enough. */
static size_t assignment_size(const struct cursor *task, struct capacity capacity, double share,
                              bool last) {
    double round = (double)capacity.threads * capacity.lanes;
    double bytes = (double)task->layout.total * sizeof(double);
    double most = fmin(capacity.threads * ASSIGNMENT_WORK / task->work, ASSIGNMENT_BYTES / bytes);
    double fair = ceil(capacity.threads * share / task->work);
    double size = last ? fair : fmin(fair, fmax(most, 2 * round));
    size = fmin(size, MAX_ASSIGNMENT);
    return (size_t)(size < round || last ? fmax(size, 1) : size - fmod(size, round));
}

static enum outcome assign_tasks(struct scheduler *scheduler, struct capacity capacity,
                                 size_t least, struct assignment *assignment, struct error *error) {
    size_t count = 0;
    size_t size = 1;
    double allowed = INFINITY;
    for (; scheduler->next < scheduler->cursor.job->tasks && count < MAX_ASSIGNMENT;
         scheduler->next++) {
        if (count >= least && (count >= size || allowed <= 0)) {
            break;
        }
        if (scheduler->trained[scheduler->next]) {
            continue;
        }
        const struct cursor *task = cursor_move(&scheduler->cursor, scheduler->next);
        if (count++ == 0) {
            capacity.lanes = lanes_in(task->task.protocol->precision, capacity.lanes);
            double share = share_of_a_thread(scheduler, capacity.lanes);
            size = assignment_size(task, capacity, share, scheduler->last_share > 0);
            /* The tasks that follow may be far larger than the first. */
            allowed = capacity.threads * share;
        }
        allowed -= task->work;
        scheduler->task_work -= task->work;
        const struct result *checkpoint = NULL;
        TRY(store_checkpoint(scheduler->store, scheduler->next, &checkpoint, error));
        struct entry entry = {scheduler->next, .saved_size = checkpoint ? checkpoint->size : 0};
        TRY(add_entry(assignment, entry, checkpoint ? checkpoint->record : NULL, error));
    }
    return OUTCOME_OK;
}

/* The next run of missing pieces, which is at most `most` long and may be empty. */
static struct entry next_pieces(struct scheduler *scheduler, struct large_test *test, double most) {
    while (test->next_piece < test->count && test->piece[test->next_piece] != MISSING) {
        test->next_piece++;
    }
    struct entry entry = {test->task.id, (uint64_t)acting_size(&test->task.params),
                          (uint32_t)test->next_piece, 0};
    for (; test->next_piece < test->count && test->piece[test->next_piece] == MISSING &&
           entry.pieces < most;
         test->next_piece++) {
        entry.pieces++;
        count_off(scheduler, test);
    }
    return entry;
}

/* At most half of an even share of what is left, but a piece for each thread. */
static enum outcome assign_pieces(struct scheduler *scheduler, int threads,
                                  struct assignment *assignment, struct error *error) {
    double work =
        threads * fmin(2 * ASSIGNMENT_WORK, scheduler->piece_work / scheduler->threads / 2);
    double pieces = threads;
    for (struct large_test *test = scheduler->tests; test != NULL && (work > 0 || pieces > 0);) {
        struct entry entry = next_pieces(scheduler, test, fmax(pieces, work / test->piece_work));
        if (entry.pieces > 0) {
            TRY(add_entry(assignment, entry, checkpoint_state(test->checkpoint), error));
            work -= entry.pieces * test->piece_work;
            pieces -= entry.pieces;
        } else {
            test = test->next;
        }
    }
    return OUTCOME_OK;
}

/* Pieces go first, so that tasks end, and few tests are open at a time. */
enum outcome scheduler_assign(struct scheduler *scheduler, struct capacity capacity, size_t least,
                              struct assignment *assignment, struct error *error) {
    assignment->size = 0;
    return scheduler->pieces > 0 ? assign_pieces(scheduler, capacity.threads, assignment, error)
                                 : assign_tasks(scheduler, capacity, least, assignment, error);
}

enum outcome scheduler_accept(struct scheduler *scheduler, const struct result *result,
                              struct error *error) {
    if (result->kind == RESULT_TASK) {
        return store_task(scheduler, result, error);
    }
    if (result->kind == RESULT_PIECE) {
        return add_piece(scheduler, result, false, error);
    }
    /* A rank's messages may overtake each other, so a checkpoint may be older than the one held. */
    if (*find_test(scheduler, result->id) != NULL) {
        return OUTCOME_OK;
    }
    TRY(store_add_part(scheduler->store, result, error));
    bool trained = part_position(result->record).stage == STAGE_LARGE_TESTS;
    return trained ? open_test(scheduler, result, error) : OUTCOME_OK;
}

enum outcome scheduler_save(struct scheduler *scheduler, struct error *error) {
    for (struct large_test *test = scheduler->tests; test != NULL; test = test->next) {
        for (size_t n = 0; n < test->count; n++) {
            if (test->piece[n] == UNSAVED) {
                struct result *piece = piece_create(&test->active, n, &test->totals[n]);
                enum outcome outcome = piece != NULL
                                           ? store_add_part(scheduler->store, piece, error)
                                           : no_memory(error);
                free(piece);
                TRY(outcome);
                test->piece[n] = SAVED;
            }
        }
    }
    return OUTCOME_OK;
}

void scheduler_release(struct scheduler *scheduler) {
    while (scheduler->tests != NULL) {
        close_test(&scheduler->tests);
    }
    free(scheduler->trained);
}
