#include "task/partial.h"

#include "control/controller.h"
#include "control/state.h"
#include "task/evaluation.h"

#include <stdlib.h>
#include <string.h>

struct piece_header {
    struct amount done;
    uint64_t index;
    struct totals totals;
};

enum {
    POSITION = sizeof(struct position) / sizeof(double),
    PIECE_HEADER = sizeof(struct piece_header) / sizeof(double)
};
_Static_assert((int)POSITION <= (int)MAX_PART_HEADER && PIECE_HEADER <= POSITION, "room");

#define MEMBER(type, member) offsetof(struct type, member), sizeof((struct type *)NULL)->member
#define TOTAL(member, is_result)                                                                   \
    { "total.", #member, MEMBER(totals, member), is_result }
#define TOTAL_OF_MEASURE(name, ...)                                                                \
    {"total.", #name, MEMBER(totals, measure[MEASURE_##name]), true},

static const struct part_field totals_fields[] = {
    TOTAL(distance, true),   TOTAL(least, true),
    TOTAL(most, true),       MEASURE_ROWS(TOTAL_OF_MEASURE) TOTAL(episodes, false),
    TOTAL(successes, false), TOTAL(escapes, false),
    TOTAL(steps, false),     TOTAL(diverged, false),
    TOTAL(blown_up, false),  {.name = NULL}};

static const struct part_field position_fields[] = {
    {"at.", "steps", MEMBER(position, done.steps), false},
    {"at.", "work", MEMBER(position, done.work), false},
    {"at.", "stage", MEMBER(position, stage), false},
    {"at.", "diverged", MEMBER(position, diverged), false},
    {"at.", "batch", MEMBER(position, batch), false},
    {"at.", "episode", MEMBER(position, episode), false},
    {"at.", "needs_plan", MEMBER(position, needs_plan), false},
    {.name = NULL}};

static const struct part_field piece_fields[] = {
    {"at.", "steps", MEMBER(piece_header, done.steps), false},
    {"at.", "work", MEMBER(piece_header, done.work), false},
    {"at.", "piece", MEMBER(piece_header, index), false},
    {.name = NULL}};

/* A run of cells in each dataset of a record. A part holds them one after the other. */
struct cells {
    size_t first[DATASET_COUNT], count[DATASET_COUNT], total;
};

static void select_cells(struct cells *cells, const struct record_layout *layout, enum dataset d,
                         size_t first, size_t count) {
    cells->first[d] = first;
    cells->count[d] = count < layout->size[d] ? count : layout->size[d];
    cells->total += cells->count[d];
}

static struct cells checkpoint_cells(const struct position *at,
                                     const struct record_layout *layout) {
    struct cells cells = {.total = 0};
    for (enum dataset d = DATASET_CURVE_MEAN; d < DATASET_COUNT; d++) {
        size_t count = 0;
        if (d < DATASET_FINAL_DISTANCE) {
            count = (size_t)at->batch + 1;
        } else if (at->stage == STAGE_SPREAD) {
            count = d < FIRST_OF_TESTS || d >= FIRST_OF_MILL ? SIZE_MAX : 0;
        } else if (d == DATASET_FINAL_DISTANCE && at->stage != STAGE_TRAINING && !at->diverged) {
            count = at->stage == STAGE_EVALUATION ? at->episode : SIZE_MAX;
        }
        select_cells(&cells, layout, d, 0, count);
    }
    return cells;
}

static struct cells piece_cells(const struct task *task, const struct record_layout *layout,
                                size_t index) {
    static const enum axis needs[] = {
        [PHASE_TEST] = AXIS_TEST_EPISODE, [PHASE_GRID] = AXIS_X, [PHASE_TRACE] = AXIS_TRACE};
    struct piece piece = test_piece(task, index);
    struct cut cut = cut_of(task, piece.phase);
    size_t row_episodes = piece.phase == PHASE_GRID ? (size_t)task->protocol->grid_episodes : 1;
    size_t rows = cut.peclets * cut.episodes / row_episodes;
    struct cells cells = {.total = 0};
    for (enum dataset d = FIRST_OF_TESTS; d < FIRST_OF_MILL; d++) {
        if (dataset_table[d].needs == needs[piece.phase] && dataset_table[d].rank > 1) {
            size_t width = layout->size[d] / rows;
            select_cells(&cells, layout, d, piece.row / row_episodes * width,
                         piece.episodes / row_episodes * width);
        }
    }
    return cells;
}

static void unpack(const struct cells *cells, const double *packed, const struct agent *agent) {
    for (enum dataset d = 0; d < DATASET_COUNT; packed += cells->count[d++]) {
        if (cells->count[d] > 0) {
            memcpy(agent_cell(agent, d, cells->first[d]), packed, cells->count[d] * sizeof *packed);
        }
    }
}

static void pack(const struct cells *cells, const struct agent *agent, double *packed) {
    for (enum dataset d = 0; d < DATASET_COUNT; packed += cells->count[d++]) {
        if (cells->count[d] > 0) {
            memcpy(packed, agent_cell(agent, d, cells->first[d]), cells->count[d] * sizeof *packed);
        }
    }
}

struct result *checkpoint_create(const struct agent *agent) {
    struct cells cells = checkpoint_cells(&agent->at, &agent->layout);
    size_t state = (size_t)state_size(&agent->task->params);
    struct result *result =
        result_create(RESULT_CHECKPOINT, agent->task->id, POSITION + state + cells.total);
    if (!result) {
        return NULL;
    }
    memcpy(result->record, &agent->at, sizeof agent->at);
    memcpy(result->record + POSITION, agent->state, state * sizeof *agent->state);
    pack(&cells, agent, result->record + POSITION + state);
    return result;
}

void checkpoint_restore(const double *checkpoint, struct agent *agent) {
    size_t state = (size_t)state_size(&agent->task->params);
    memcpy(&agent->at, checkpoint, sizeof agent->at);
    memcpy(agent->state, checkpoint_state(checkpoint), state * sizeof *agent->state);
    struct cells cells = checkpoint_cells(&agent->at, &agent->layout);
    unpack(&cells, checkpoint_state(checkpoint) + state, agent);
}

static struct position position_of(const double *checkpoint) {
    struct position at;
    memcpy(&at, checkpoint, sizeof at);
    return at;
}

bool checkpoint_is_spread(const double *checkpoint) {
    return position_of(checkpoint).stage == STAGE_SPREAD;
}

void checkpoint_forget_plan(double *checkpoint) {
    struct position at = position_of(checkpoint);
    at.needs_plan = true;
    memcpy(checkpoint, &at, sizeof at);
}

const double *checkpoint_state(const double *checkpoint) {
    return checkpoint + POSITION;
}

bool piece_start(struct agent *agent, size_t index) {
    struct cells cells = piece_cells(agent->task, &agent->layout, index);
    agent->result = result_create(RESULT_PIECE, agent->task->id, PIECE_HEADER + cells.total);
    if (!agent->result) {
        return false;
    }
    for (size_t n = 0; n < cells.total; n++) {
        agent->result->record[PIECE_HEADER + n] = NAN;
    }
    /* An offset may wrap below zero; the index of any of the piece's cells brings it back. */
    size_t offset = PIECE_HEADER;
    for (enum dataset d = 0; d < DATASET_COUNT; offset += cells.count[d++]) {
        agent->layout.offset[d] = offset - cells.first[d];
        agent->layout.size[d] = cells.count[d];
    }
    return true;
}

struct amount piece_end(const struct agent *agent, size_t index, const struct totals *totals) {
    const struct params *params = &agent->task->params;
    double work = (double)totals->episodes * episode_work(params, &params->test);
    struct piece_header header = {{(double)totals->steps, work}, index, *totals};
    memcpy(agent->result->record, &header, sizeof header);
    return header.done;
}

static struct piece_header header_of(const void *piece) {
    struct piece_header header;
    memcpy(&header, piece, sizeof header);
    return header;
}

size_t piece_index(const double *piece) {
    return header_of(piece).index;
}

struct amount partial_amount(const double *part) {
    return (struct amount){part[0], part[1]};
}

static bool can_be_reached(const struct task *task, const struct position *at) {
    struct cut cut = cut_of(task, PHASE_EVALUATION);
    bool learning = at->batch < (uint32_t)task->protocol->batches;
    switch (at->stage) {
    case STAGE_TRAINING:
        return learning && at->episode < (uint32_t)task->params.episodes;
    case STAGE_EVALUATION:
        return learning && at->episode < cut.episodes && at->episode % cut.size == 0 &&
               (at->episode == 0 || at->episode == at->totals.episodes);
    default:
        return at->stage == STAGE_TRAINED || (at->stage == STAGE_SPREAD && tests_are_spread(task));
    }
}

bool partial_header_fits(const struct task *task, enum result_kind kind, const double *header) {
    if (kind == RESULT_PIECE) {
        struct piece_header piece = header_of(header);
        return piece.index < test_pieces(task) &&
               piece.totals.episodes == test_piece(task, piece.index).episodes;
    }
    struct position at = position_of(header);
    return can_be_reached(task, &at);
}

static void add_members(struct part_fields *fields, const struct part_field *member, size_t base) {
    for (; member->name != NULL; member++) {
        fields->field[fields->count] = *member;
        fields->field[fields->count++].offset += base;
    }
}

void partial_header_fields(enum result_kind kind, struct part_fields *fields) {
    bool piece = kind == RESULT_PIECE;
    fields->count = 0;
    fields->size = piece ? sizeof(struct piece_header) : sizeof(struct position);
    add_members(fields, piece ? piece_fields : position_fields, 0);
    add_members(fields, totals_fields,
                piece ? offsetof(struct piece_header, totals) : offsetof(struct position, totals));
}

static void add_numbers(struct part_fields *fields, const char *scope, const char *name,
                        size_t count) {
    if (count > 0) {
        fields->field[fields->count++] = (struct part_field){
            scope, name, fields->size, count * sizeof(double), .is_result = scope[0] == '\0'};
        fields->size += count * sizeof(double);
    }
}

/* What lies between two sections is of the plan, and is named after the section before it. */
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

void partial_fields(const struct task *task, enum result_kind kind, const double *header,
                    struct part_fields *fields) {
    struct record_layout layout = record_layout(&task->params, task->protocol);
    struct cells cells;
    partial_header_fields(kind, fields);
    if (kind == RESULT_PIECE) {
        cells = piece_cells(task, &layout, piece_index(header));
    } else {
        struct position at = position_of(header);
        cells = checkpoint_cells(&at, &layout);
        add_state(fields, &task->params);
    }
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        add_numbers(fields, "", dataset_table[d].name, cells.count[d]);
    }
}

bool partial_fits(const struct task *task, const struct result *part) {
    struct part_fields fields;
    partial_header_fields(part->kind, &fields);
    size_t size = part->size * sizeof *part->record;
    if (size < fields.size || !partial_header_fits(task, part->kind, part->record)) {
        return false;
    }
    partial_fields(task, part->kind, part->record, &fields);
    return size == fields.size;
}

struct assembly {
    struct agent agent;
    double state[MAX_STATE];
    struct totals totals[]; /* by piece */
};

struct assembly *assembly_create(const struct task *task, const double *checkpoint) {
    struct record_layout layout = record_layout(&task->params, task->protocol);
    struct assembly *made = calloc(1, sizeof *made + test_pieces(task) * sizeof *made->totals);
    struct result *result = made ? result_create(RESULT_TASK, task->id, layout.total) : NULL;
    if (!result) {
        free(made);
        return NULL;
    }
    made->agent =
        (struct agent){.task = task, .state = made->state, .layout = layout, .result = result};
    agent_blank(&made->agent, DATASET_STEPS_TAKEN, DATASET_FINAL_DISTANCE);
    checkpoint_restore(checkpoint, &made->agent);
    return made;
}

void assembly_add(struct assembly *assembly, const double *piece) {
    const struct agent *agent = &assembly->agent;
    struct piece_header header = header_of(piece);
    struct cells cells = piece_cells(agent->task, &agent->layout, header.index);
    unpack(&cells, piece + PIECE_HEADER, agent);
    assembly->totals[header.index] = header.totals;
}

struct result *assembly_piece(const struct assembly *assembly, size_t index) {
    struct agent piece = assembly->agent;
    struct cells cells = piece_cells(piece.task, &piece.layout, index);
    if (!piece_start(&piece, index)) {
        return NULL;
    }
    pack(&cells, &assembly->agent, piece.result->record + PIECE_HEADER);
    (void)piece_end(&piece, index, &assembly->totals[index]);
    return piece.result;
}

struct result *assembly_finish(struct assembly *assembly) {
    struct result *finished = assembly->agent.result;
    record_tests(&assembly->agent, assembly->totals);
    end_task(&assembly->agent);
    assembly->agent.result = NULL;
    return finished;
}

void assembly_destroy(struct assembly *assembly) {
    if (assembly) {
        free(assembly->agent.result);
        free(assembly);
    }
}
