#include "store/frames.h"

#include "control/params.h"
#include "task/part.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "journals are little-endian, and numbers are copied into them as they lie in memory"
#endif

enum { READ_AHEAD = 1 << 14, WORD = sizeof(uint64_t), BITS = 64 };
enum { NAME_ROOM = 64, LEGEND_ROOM = MAX_PART_FIELDS * (NAME_ROOM + 16) };

#define MARKER                                                                                     \
    { '\x89', '4', 'R', 'L' }

struct frame_header {
    char marker[4];
    uint8_t kind, status, zero[2];
    uint64_t id;
    uint32_t size, job;
    uint32_t sum, seal; /* the checksums of the payload, and of the header up to `seal` */
};
_Static_assert(sizeof(struct frame_header) == FRAME_HEADER, "it has no padding");

void frame_encode(const struct frame *frame, unsigned char bytes[FRAME_HEADER]) {
    struct frame_header header = {
        MARKER,    frame->kind, frame->status, {0},
        frame->id, frame->size, frame->job,    checksum(frame->payload, frame->size),
        0};
    header.seal = checksum(&header, offsetof(struct frame_header, seal));
    memcpy(bytes, &header, sizeof header);
}

enum outcome window_look(struct window *window, uint64_t offset, uint64_t size, const char **bytes,
                         struct error *error) {
    if (offset < window->base || offset + size > window->base + window->held) {
        size_t wanted = size > READ_AHEAD ? size : READ_AHEAD;
        TRY(buffer_reserve(&window->buffer, wanted, error));
        window->base = offset;
        window->held = 0;
        for (ssize_t count = -1; window->held < size && count != 0;) {
            count = pread(window->fd, (char *)window->buffer.data + window->held,
                          wanted - window->held, (off_t)(offset + window->held));
            if (count < 0 && errno != EINTR) {
                return cannot(error, "read", window->path);
            }
            window->held += count > 0 ? (uint64_t)count : 0;
        }
    }
    bool held = offset + size <= window->base + window->held;
    *bytes = held ? (const char *)window->buffer.data + (offset - window->base) : NULL;
    return OUTCOME_OK;
}

enum outcome frame_next(struct window *window, uint64_t *offset, uint64_t end, struct frame *frame,
                        struct error *error) {
    static const char marker[] = MARKER;
    while (*offset + FRAME_HEADER <= end) {
        const char *bytes = NULL;
        struct frame_header header = {0};
        TRY(window_look(window, *offset, FRAME_HEADER, &bytes, error));
        if (bytes != NULL) {
            memcpy(&header, bytes, sizeof header);
        }
        if (memcmp(header.marker, marker, sizeof marker) != 0 ||
            header.seal != checksum(&header, offsetof(struct frame_header, seal))) {
            ++*offset;
            continue;
        }
        uint64_t size = FRAME_HEADER + (uint64_t)header.size;
        if (*offset + size > end) {
            break;
        }
        TRY(window_look(window, *offset, size, &bytes, error));
        *offset += size;
        if (bytes != NULL && header.sum == checksum(bytes + FRAME_HEADER, header.size)) {
            *frame = (struct frame){header.kind, header.status, header.job,
                                    header.id,   header.size,   bytes + FRAME_HEADER};
            return OUTCOME_OK;
        }
    }
    frame->payload = NULL;
    return OUTCOME_OK;
}

static uint64_t word_at(const void *bytes, size_t index) {
    uint64_t word = 0;
    memcpy(&word, (const char *)bytes + index * WORD, WORD);
    return word;
}

static size_t mask_words(size_t count) {
    return (count + BITS - 1) / BITS;
}

size_t packed_room(size_t count) {
    return (mask_words(count) + count) * WORD;
}

size_t pack_repeats(const double *values, size_t count, size_t row, char *packed) {
    size_t used = mask_words(count);
    for (size_t first = 0; first < count; first += BITS) {
        uint64_t flags = 0;
        for (size_t n = first; n < first + BITS && n < count; n++) {
            uint64_t word = word_at(values, n);
            bool repeats = n >= row && word == word_at(values, n - row);
            flags |= (uint64_t)repeats << (n - first);
            memcpy(packed + used * WORD, &word, WORD);
            used += !repeats;
        }
        memcpy(packed + first / BITS * WORD, &flags, WORD);
    }
    return used * WORD;
}

size_t packed_size(const char *packed, size_t size, size_t count, size_t row) {
    size_t words = mask_words(count);
    if (size < words * WORD) {
        return SIZE_MAX;
    }
    size_t repeats = 0;
    for (size_t w = 0; w < words; w++) {
        uint64_t flags = word_at(packed, w);
        if (flags != 0 && (w * BITS + (size_t)__builtin_ctzll(flags) < row ||
                           (w + 1) * BITS - (size_t)__builtin_clzll(flags) > count)) {
            return SIZE_MAX;
        }
        repeats += (size_t)__builtin_popcountll(flags);
    }
    size_t bytes = (words + count - repeats) * WORD;
    return bytes <= size ? bytes : SIZE_MAX;
}

size_t unpack_repeats(const char *packed, size_t count, size_t row, double *values) {
    size_t used = mask_words(count);
    for (size_t first = 0; first < count; first += BITS) {
        uint64_t flags = word_at(packed, first / BITS);
        for (size_t n = first; n < first + BITS && n < count; n++, flags >>= 1U) {
            bool repeats = (flags & 1U) != 0;
            memcpy(&values[n], repeats ? (const char *)&values[n - row] : packed + used * WORD,
                   WORD);
            used += !repeats;
        }
    }
    return used * WORD;
}

enum outcome part_encode(const struct task *task, const struct result *part, struct buffer *out,
                         size_t *size, struct error *error) {
    struct part_fields fields;
    part_fields(task, part->kind, part->record, &fields);
    TRY(buffer_reserve(out, LEGEND_ROOM + fields.size, error));
    char *at = out->data;
    for (const struct part_field *f = fields.field; f < fields.field + fields.count; f++) {
        at += sprintf(at, "%s%s%s:%zu", f > fields.field ? " " : "", f->scope, f->name, f->size);
    }
    at++;
    for (const struct part_field *f = fields.field; f < fields.field + fields.count; f++) {
        at = mempcpy(at, (const char *)part->record + f->offset, f->size);
    }
    *size = (size_t)(at - (char *)out->data);
    return OUTCOME_OK;
}

/* Format 2 has no legends; these are what they would have been. A field without a size has today's,
 * which follows from the job and the header. */
#define TOTALS_2                                                                                   \
    "total.distance:8 total.least:8 total.most:8 total.effort:8 total.extension_error:8 "          \
    "total.episodes:8 total.successes:8 total.escapes:8 total.steps:8 total.diverged:4 "           \
    "total.blown_up:4"

static void legend_of_format_2(const struct task *task, enum result_kind kind,
                               char legend[LEGEND_ROOM]) {
    static const char *const states[][2] = {
        {"actor-critic", "plan.start:56 state.actor state.critic"},
        {"feedback", "plan.start:24"},
        {"optimal", "plan.start:5240"},
        {"system-id", "state.learned:160 plan.learned:184 state.samples:8 state.sums:624"},
        {"predictive", "state.learned:400 plan.learned:2576 state.rows:8 state.sensor_share:8 "
                       "state.step_share:8 state.pushed:8 state.moved:16 state.waiting:8 "
                       "state.waiting_rows:3200 state.step_sums:5200 state.leaky_sums:5200"}};
    const char *state = "";
    for (size_t n = 0; n < sizeof states / sizeof *states && kind == RESULT_CHECKPOINT; n++) {
        if (strcmp(controller_info(task->params.controller)->name, states[n][0]) == 0) {
            state = states[n][1];
        }
    }
    (void)snprintf(legend, LEGEND_ROOM, "at.steps:8 at.work:8 %s " TOTALS_2 " %s %s",
                   kind == RESULT_PIECE ? "at.piece:8"
                                        : "at.stage:4 at.diverged:4 at.batch:4 at.episode:4",
                   state, earlier_formats[2].records);
}

static const struct part_field *find_field(const struct part_fields *fields, const char *name,
                                           size_t length) {
    for (const struct part_field *f = fields->field; f < fields->field + fields->count; f++) {
        size_t scope = strlen(f->scope);
        if (length == scope + strlen(f->name) && memcmp(name, f->scope, scope) == 0 &&
            memcmp(name + scope, f->name, length - scope) == 0) {
            return f;
        }
    }
    return NULL;
}

/* How the saved fields compare with today's. */
enum fit { FIT_NONE, FIT_BUT_FOR_PLAN, FIT_WHOLE };

/* Copies each saved field that has today's size into `record`. Today's others are left blank. */
static enum fit copy_fields(const char *legend, const char *bytes, size_t size,
                            const struct part_fields *fields, char *record) {
    size_t plans = 0; /* of today's, those not yet copied */
    memset(record, 0, fields->size);
    for (const struct part_field *f = fields->field; f < fields->field + fields->count; f++) {
        plans += strcmp(f->scope, PLAN_SCOPE) == 0;
        for (size_t at = 0; f->is_result && at < f->size; at += sizeof(double)) {
            memcpy(record + f->offset + at, &(double){NAN}, sizeof(double));
        }
    }
    bool lost = false;
    for (const char *name = legend; *name != '\0'; name += strcspn(name, " ")) {
        name += strspn(name, " ");
        size_t length = strcspn(name, ": ");
        const struct part_field *f = find_field(fields, name, length);
        size_t today = f != NULL ? f->size : 0;
        size_t saved = name[length] == ':' ? strtoull(name + length + 1, NULL, 10) : today;
        bool is_plan = strncmp(name, PLAN_SCOPE, strlen(PLAN_SCOPE)) == 0;
        if (saved > size) {
            return FIT_NONE;
        }
        if (f != NULL && saved == today) {
            memcpy(record + f->offset, bytes, saved);
            plans -= is_plan;
        }
        lost |= saved != today && !is_plan;
        bytes += saved;
        size -= saved;
    }
    return lost || size > 0 ? FIT_NONE : plans > 0 ? FIT_BUT_FOR_PLAN : FIT_WHOLE;
}

enum outcome part_decode(const struct task *task, enum result_kind kind, int format,
                         const char *payload, size_t size, struct buffer *room,
                         struct result **part, struct error *error) {
    char earlier[LEGEND_ROOM];
    const char *legend = format > 2 ? payload : earlier;
    size_t skipped = format > 2 ? strnlen(payload, size) + 1 : 0;
    *part = NULL;
    if (skipped > size) {
        return OUTCOME_OK;
    }
    if (format <= 2) {
        legend_of_format_2(task, kind, earlier);
    }
    /* The header is read first, since it says what else there is. */
    double header[MAX_PART_HEADER];
    struct part_fields fields;
    part_header_fields(&fields);
    (void)copy_fields(legend, payload + skipped, size - skipped, &fields, (char *)header);
    if (!part_header_fits(task, kind, header)) {
        return OUTCOME_OK;
    }
    part_fields(task, kind, header, &fields);
    TRY(buffer_reserve(room, sizeof **part + fields.size, error));
    struct result *made = room->data;
    *made = (struct result){.id = task->id, .kind = kind, .size = fields.size / sizeof(double)};
    enum fit fit =
        copy_fields(legend, payload + skipped, size - skipped, &fields, (char *)made->record);
    if (fit == FIT_BUT_FOR_PLAN) {
        checkpoint_forget_plan(made->record);
    }
    *part = fit != FIT_NONE ? made : NULL;
    return OUTCOME_OK;
}
