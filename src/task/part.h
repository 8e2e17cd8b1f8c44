/* The parts of an unfinished task, as flat numbers that go to other ranks. The journal stores them
 * field by field, under the names that part_fields() gives.
 *
 * A part begins with a struct position. A checkpoint goes on with the controller's state and what
 * the record holds so far; a piece, with the cells of the record that it has filled. */
#ifndef FOURROLL_TASK_PART_H
#define FOURROLL_TASK_PART_H

#include "task/active.h"

struct position part_position(const double *part);
const double *checkpoint_state(const double *checkpoint);

/* Copies the part's cells into the task's record, and returns its position. */
struct position part_unpack(enum result_kind kind, const double *part,
                            const struct active_task *active);

/* From the task's record. NULL when out of memory. */
struct result *checkpoint_create(const struct active_task *active);
struct result *piece_create(const struct active_task *active, size_t index,
                            const struct totals *totals);

/* Gives the task a piece to fill in place of a whole record. False when out of memory. */
bool piece_start(struct active_task *active, size_t index);

/* Sets the position of the task and of that piece, whose episodes have these totals. */
void piece_end(struct active_task *active, const struct totals *totals);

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

/* The position is a part's header, of at most MAX_PART_HEADER numbers, from which the rest of its
 * fields follow. part_fields() needs a header that fits the task. */
void part_header_fields(struct part_fields *fields);
bool part_header_fits(const struct task *task, enum result_kind kind, const double *header);
void part_fields(const struct task *task, enum result_kind kind, const double *header,
                 struct part_fields *fields);

/* Whether this can be a part of the task. */
bool part_fits(const struct task *task, const struct result *part);

/* Notes that the fields of PLAN_SCOPE must be set again. */
void checkpoint_forget_plan(double *checkpoint);

#endif
