/* The parts of an unfinished task, as flat numbers that go to other ranks. The journal stores them
 * field by field, under the names that partial_fields() gives.
 *
 * A checkpoint is a struct position, the controller's state, and what the record holds so far. A
 * piece is a header and the cells that one piece of the tests has filled. */
#ifndef FOURROLL_TASK_PARTIAL_H
#define FOURROLL_TASK_PARTIAL_H

#include "task/agent.h"

/* NULL when out of memory. */
struct result *checkpoint_create(const struct agent *agent);

/* The agent's record must have room for what the checkpoint holds. */
void checkpoint_restore(const double *checkpoint, struct agent *agent);

bool checkpoint_is_spread(const double *checkpoint);
const double *checkpoint_state(const double *checkpoint);

/* Gives the agent, in place of a record, a result for piece `index` alone. False when out of
 * memory. */
bool piece_start(struct agent *agent, size_t index);

/* Completes that result, and returns what it took. */
struct amount piece_end(const struct agent *agent, size_t index, const struct totals *totals);

size_t piece_index(const double *piece);

/* What a checkpoint or a piece has taken to compute. */
struct amount partial_amount(const double *part);

/* The bytes of a part that have one name: `scope` followed by `name`. */
struct part_field {
    const char *scope, *name;
    size_t offset, size;
    bool is_result; /* doubles that are NaN if they were not saved; any other field is then 0 */
};

/* The scope of the fields that state_plan() sets. */
#define PLAN_SCOPE "plan."

enum { MAX_PART_HEADER = 64, MAX_PART_FIELDS = MAX_PART_HEADER + 2 * MAX_SECTIONS + DATASET_COUNT };

struct part_fields {
    struct part_field field[MAX_PART_FIELDS];
    size_t count, size; /* of the fields, and of the part in bytes */
};

/* A part begins with a header of at most MAX_PART_HEADER numbers, from which the rest of its fields
 * follow. partial_fields() needs one that fits the task. */
void partial_header_fields(enum result_kind kind, struct part_fields *fields);
bool partial_header_fits(const struct task *task, enum result_kind kind, const double *header);
void partial_fields(const struct task *task, enum result_kind kind, const double *header,
                    struct part_fields *fields);

/* Whether this can be a part of the task. */
bool partial_fits(const struct task *task, const struct result *part);

/* Notes that the fields of PLAN_SCOPE must be set again. */
void checkpoint_forget_plan(double *checkpoint);

/* A task's record, as the pieces of its tests fill it in any order. */
struct assembly;

/* From the checkpoint that ends its training. It borrows the task. NULL when out of memory. */
struct assembly *assembly_create(const struct task *task, const double *checkpoint);

void assembly_add(struct assembly *assembly, const double *piece);

/* A piece that was added, made anew. NULL when out of memory. */
struct result *assembly_piece(const struct assembly *assembly, size_t index);

/* Hands over the finished task, once all pieces are added. */
struct result *assembly_finish(struct assembly *assembly);

/* Accepts NULL. */
void assembly_destroy(struct assembly *assembly);

#endif
