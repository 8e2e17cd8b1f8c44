#include "task/part.h"

#include "control/controller.h"

#include <stdlib.h>
#include <string.h>

enum { HEADER = sizeof(struct position) / sizeof(double) };
_Static_assert((int)HEADER <= (int)MAX_PART_HEADER, "room");

#define MEMBER(member) offsetof(struct position, member), sizeof((struct position *)NULL)->member
#define AT(name, member, kinds)                                                                    \
    { {"at.", name, MEMBER(member), false}, kinds }
#define TOTAL(member, is_result)                                                                   \
    { {"total.", #member, MEMBER(totals.member), is_result}, IN_BOTH }
#define TOTAL_OF_MEASURE(name, ...)                                                                \
    {{"total.", #name, MEMBER(totals.measure[MEASURE_##name]), true}, IN_BOTH},

enum {
    IN_CHECKPOINT = 1 << RESULT_CHECKPOINT,
    IN_PIECE = 1 << RESULT_PIECE,
    IN_BOTH = IN_CHECKPOINT | IN_PIECE
};

static const struct {
    struct part_field field;
    unsigned kinds; /* of the parts that save it */
} header_fields[] = {AT("steps", done.steps, IN_BOTH),
                     AT("work", done.work, IN_BOTH),
                     AT("piece", piece, IN_PIECE),
                     AT("stage", stage, IN_CHECKPOINT),
                     AT("diverged", diverged, IN_CHECKPOINT),
                     AT("batch", batch, IN_CHECKPOINT),
                     AT("episode", episode, IN_CHECKPOINT),
                     AT("needs_plan", needs_plan, IN_CHECKPOINT),
                     TOTAL(distance, true),
                     TOTAL(least, true),
                     TOTAL(most, true),
                     MEASURE_ROWS(TOTAL_OF_MEASURE) TOTAL(episodes, false),
                     TOTAL(successes, false),
                     TOTAL(escapes, false),
                     TOTAL(steps, false),
                     TOTAL(diverged, false),
                     TOTAL(blown_up, false)};

/* A run of cells in each dataset of a record. A part holds them one after the other. */
struct cells {
    size_t first[DATASET_COUNT], count[DATASET_COUNT], total;
};

/* Selects `count` rows from `first` on, in the datasets of these fillers, which have `rows`. */
static void select_rows(struct cells *cells, const struct record_layout *layout, unsigned fillers,
                        size_t rows, size_t first, size_t count) {
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        if ((dataset_table[d].filler & fillers) != 0 && layout->size[d] > 0) {
            size_t width = layout->size[d] / rows;
            cells->first[d] = first * width;
            cells->count[d] = (count < rows ? count : rows) * width;
            cells->total += cells->count[d];
        }
    }
}

static struct cells cells_of(const struct task *task, const struct record_layout *layout,
                             enum result_kind kind, const struct position *at) {
    static const enum filler fillers[] = {[PHASE_TEST] = FILLED_BY_TEST,
                                          [PHASE_GRID] = FILLED_BY_GRID,
                                          [PHASE_TRACE] = FILLED_BY_TRACES};
    const struct protocol *protocol = task->protocol;
    struct cells cells = {.total = 0};
    if (kind == RESULT_PIECE) {
        struct piece piece = piece_of(task, PHASE_TEST, at->piece);
        size_t in_a_row = piece.phase == PHASE_GRID ? (size_t)protocol->grid_episodes : 1;
        size_t episodes = (size_t)protocol->test_peclets * phase_episodes(task, piece.phase);
        select_rows(&cells, layout, fillers[piece.phase], episodes / in_a_row, piece.row / in_a_row,
                    piece.episodes / in_a_row);
        return cells;
    }
    select_rows(&cells, layout, FILLED_BY_BATCHES, (size_t)protocol->batches, 0,
                (size_t)at->batch + 1);
    if (at->stage == STAGE_LARGE_TESTS) {
        select_rows(&cells, layout, FILLED_BY_EVALUATION | FILLED_BY_WEIGHTS | FILLED_BY_MILL, 1, 0,
                    1);
    } else if (at->stage != STAGE_TRAINING && !at->diverged) {
        select_rows(&cells, layout, FILLED_BY_EVALUATION, (size_t)protocol->eval_episodes, 0,
                    at->stage == STAGE_EVALUATION ? at->episode : SIZE_MAX);
    }
    return cells;
}

/* Where a part's cells begin. */
static size_t cells_offset(const struct task *task, enum result_kind kind) {
    return HEADER + (kind == RESULT_CHECKPOINT ? (size_t)state_size(&task->params) : 0);
}

struct position part_position(const double *part) {
    struct position at;
    memcpy(&at, part, sizeof at);
    return at;
}

const double *checkpoint_state(const double *checkpoint) {
    return checkpoint + HEADER;
}

void checkpoint_forget_plan(double *checkpoint) {
    struct position at = part_position(checkpoint);
    at.needs_plan = true;
    memcpy(checkpoint, &at, sizeof at);
}

struct position part_unpack(enum result_kind kind, const double *part,
                            const struct active_task *active) {
    struct position at = part_position(part);
    struct cells cells = cells_of(active->task, &active->layout, kind, &at);
    part += cells_offset(active->task, kind);
    for (enum dataset d = 0; d < DATASET_COUNT; part += cells.count[d++]) {
        if (cells.count[d] > 0) {
            memcpy(record_cell(active, d, cells.first[d]), part, cells.count[d] * sizeof *part);
        }
    }
    return at;
}

static struct result *pack(enum result_kind kind, const struct position *at,
                           const struct active_task *active) {
    struct cells cells = cells_of(active->task, &active->layout, kind, at);
    size_t offset = cells_offset(active->task, kind);
    struct result *part = result_create(kind, active->task->id, offset + cells.total);
    if (!part) {
        return NULL;
    }
    memcpy(part->record, at, sizeof *at);
    if (kind == RESULT_CHECKPOINT) {
        memcpy(part->record + HEADER, active->state, (offset - HEADER) * sizeof(double));
    }
    for (enum dataset d = 0; d < DATASET_COUNT; offset += cells.count[d++]) {
        if (cells.count[d] > 0) {
            memcpy(part->record + offset, record_cell(active, d, cells.first[d]),
                   cells.count[d] * sizeof(double));
        }
    }
    return part;
}

struct result *checkpoint_create(const struct active_task *active) {
    return pack(RESULT_CHECKPOINT, &active->at, active);
}

static struct position piece_position(const struct task *task, size_t index,
                                      const struct totals *totals) {
    double work = (double)totals->episodes * episode_work(&task->params, &task->params.test);
    return (struct position){{(double)totals->steps, work}, .totals = *totals, .piece = index};
}

struct result *piece_create(const struct active_task *active, size_t index,
                            const struct totals *totals) {
    struct position at = piece_position(active->task, index, totals);
    return pack(RESULT_PIECE, &at, active);
}

bool piece_start(struct active_task *active, size_t index) {
    active->at.piece = index;
    struct cells cells = cells_of(active->task, &active->layout, RESULT_PIECE, &active->at);
    active->result = result_create(RESULT_PIECE, active->task->id, HEADER + cells.total);
    if (!active->result) {
        return false;
    }
    /* An offset may wrap below zero; the index of any of the piece's cells brings it back. */
    size_t offset = HEADER;
    for (enum dataset d = 0; d < DATASET_COUNT; offset += cells.count[d++]) {
        active->layout.offset[d] = offset - cells.first[d];
        active->layout.size[d] = cells.count[d];
    }
    for (size_t n = HEADER; n < offset; n++) {
        active->result->record[n] = NAN;
    }
    return true;
}

void piece_end(struct active_task *active, const struct totals *totals) {
    active->at = piece_position(active->task, active->at.piece, totals);
    memcpy(active->result->record, &active->at, sizeof active->at);
}

bool part_header_fits(const struct task *task, enum result_kind kind, const double *header) {
    struct position at = part_position(header);
    if (kind == RESULT_PIECE) {
        return at.piece < test_pieces(task) &&
               at.totals.episodes == piece_of(task, PHASE_TEST, at.piece).episodes;
    }
    bool learning = at.batch < (uint32_t)task->protocol->batches;
    switch (at.stage) {
    case STAGE_TRAINING:
        return learning && at.episode < (uint32_t)task->params.episodes;
    case STAGE_EVALUATION:
        return learning && at.episode < phase_episodes(task, PHASE_EVALUATION) &&
               at.episode % piece_size(task, PHASE_EVALUATION) == 0 &&
               (at.episode == 0 || at.episode == at.totals.episodes);
    default:
        return at.stage == STAGE_TRAINED ||
               (at.stage == STAGE_LARGE_TESTS && tests_are_large(task));
    }
}

static void list_header(struct part_fields *fields, unsigned kinds) {
    fields->count = 0;
    fields->size = sizeof(struct position);
    for (size_t n = 0; n < sizeof header_fields / sizeof *header_fields; n++) {
        if ((header_fields[n].kinds & kinds) != 0) {
            fields->field[fields->count++] = header_fields[n].field;
        }
    }
}

void part_header_fields(struct part_fields *fields) {
    list_header(fields, IN_BOTH);
}

static void add_numbers(struct part_fields *fields, const char *scope, const char *name,
                        size_t count) {
    if (count > 0) {
        fields->field[fields->count++] = (struct part_field){
            scope, name, fields->size, count * sizeof(double), .is_result = scope[0] == '\0'};
        fields->size += count * sizeof(double);
    }
}

/* The numbers between two sections belong to the plan, and are named after the section before. */
static void add_state(struct part_fields *fields, const struct params *params) {
    struct state_section section[MAX_SECTIONS];
    struct state_section before = {"start", 0, 0};
    for (int n = 0, count = state_sections(params, section); n < count; before = section[n++]) {
        add_numbers(fields, PLAN_SCOPE, before.name,
                    (size_t)(section[n].first - before.first - before.count));
        add_numbers(fields, "state.", section[n].name, (size_t)section[n].count);
    }
    add_numbers(fields, PLAN_SCOPE, before.name,
                (size_t)(state_size(params) - before.first - before.count));
}

void part_fields(const struct task *task, enum result_kind kind, const double *header,
                 struct part_fields *fields) {
    struct record_layout layout = record_layout(&task->params, task->protocol);
    struct position at = part_position(header);
    struct cells cells = cells_of(task, &layout, kind, &at);
    list_header(fields, 1U << kind);
    if (kind == RESULT_CHECKPOINT) {
        add_state(fields, &task->params);
    }
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        add_numbers(fields, "", dataset_table[d].name, cells.count[d]);
    }
}

bool part_fits(const struct task *task, const struct result *part) {
    if (part->size < HEADER || !part_header_fits(task, part->kind, part->record)) {
        return false;
    }
    struct part_fields fields;
    part_fields(task, part->kind, part->record, &fields);
    return part->size * sizeof *part->record == fields.size;
}
