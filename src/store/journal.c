#include "store/journal.h"

#include "store/study_arrays.h"
#include "task/part.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define SIGNATURE_START "fourroll journal "
static const char signature[] = SIGNATURE_START "3\n";
enum { SIGNATURE_SIZE = sizeof signature - 1, FLUSH_BYTES = 1 << 20 };
_Static_assert(FORMAT_VERSION == 3, "the signature names the format");

struct part_place {
    uint64_t offset;
    uint32_t id;
    bool piece;
};

/* Removes from a resolved job the lines of the keys that the format lacks. */
static void drop_later_keys(char *job, int format) {
    char *kept = job;
    for (const char *line = job; *line != '\0';) {
        size_t length = strcspn(line, "\n");
        length += line[length] == '\n';
        char name[64];
        const char *start = line + strspn(line, " ");
        (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(start, ":\n"), start);
        const struct key *key = key_find(name);
        if (key == NULL || strcmp(key->name, name) != 0 || format_has_key(format, key)) {
            kept = (char *)memmove(kept, line, length) + length;
        }
        line += length;
    }
    *kept = '\0';
}

/* The job frame's payload: a line with the kernel and, from 3 on, the format; a line with the
 * datasets' names; the job. */
static enum outcome describe(struct label label, int format, char **text, struct error *error) {
    free(*text);
    *text = NULL;
    TRY(text_append(text, error, "%s", kernel_family(label.reference)));
    TRY(format > 2 ? text_append(text, error, " %d\n", format) : text_append(text, error, "\n"));
    TRY(list_records(format, text, error));
    size_t head = strlen(*text);
    TRY(text_append(text, error, "\n%s", label.job));
    if (format < FORMAT_VERSION) {
        drop_later_keys(*text + head, format);
    }
    return OUTCOME_OK;
}

static bool read_order(struct journal *journal, char *names) {
    uint64_t seen = 0;
    journal->current = true;
    while (names != NULL) {
        enum dataset d = dataset_named(strsep(&names, " "));
        if (d == DATASET_COUNT || (seen & DATASET_BIT(d)) != 0) {
            return false;
        }
        seen |= DATASET_BIT(d);
        journal->current = journal->current && (int)d == journal->datasets;
        journal->order[journal->datasets++] = d;
    }
    journal->current = journal->current && journal->datasets == DATASET_COUNT;
    journal->appendable &= journal->current && journal->contents.format == FORMAT_VERSION;
    return true;
}

/* Cuts `text`, a job frame's payload, into its parts. */
static enum outcome take_job(struct journal *journal, char *text, struct error *error) {
    journal->job_sum = checksum(text, strlen(text));
    char *format = strsep(&text, "\n");
    const char *kernel = strsep(&format, " ");
    long number = format != NULL ? strtol(format, NULL, 10) : 2; /* format 1 only lacks parts */
    journal->contents.format = number >= 2 && number <= FORMAT_VERSION ? (int)number : 0;
    char *names = strsep(&text, "\n");
    struct label label = {text, strcmp(kernel, kernel_family(true)) == 0};
    if (text == NULL || strcmp(kernel, kernel_family(label.reference)) != 0 ||
        journal->contents.format == 0 || !read_order(journal, names)) {
        return fail(error, OUTCOME_BAD_INPUT, "%s needs a newer fourroll", journal->file.path);
    }
    TRY(contents_start(&journal->contents, label, journal->file.path, error));
    journal->cursor.job = journal->contents.job;
    journal->offset = calloc(journal->contents.job->tasks, sizeof *journal->offset);
    return journal->offset != NULL ? OUTCOME_OK : no_memory(error);
}

static void enter_task(struct journal *journal, const struct frame *frame, uint64_t offset) {
    journal->contents.finished += journal->contents.status[frame->id] == STATUS_PENDING;
    journal->contents.status[frame->id] = (int8_t)frame->status;
    journal->offset[frame->id] = offset;
    journal->task_bytes += FRAME_HEADER + (uint64_t)frame->size;
}

static enum outcome enter_part(struct journal *journal, const struct frame *frame, uint64_t offset,
                               struct error *error) {
    TRY(buffer_reserve(&journal->part_list, (journal->parts + 1) * sizeof(struct part_place),
                       error));
    ((struct part_place *)journal->part_list.data)[journal->parts++] =
        (struct part_place){offset, (uint32_t)frame->id, frame->kind == FRAME_PIECE};
    if (frame->kind == FRAME_CHECKPOINT && journal->contents.status[frame->id] == STATUS_PENDING) {
        journal->offset[frame->id] = offset;
    }
    journal->part_bytes += FRAME_HEADER + (uint64_t)frame->size;
    return OUTCOME_OK;
}

static bool is_part(const struct journal *journal, const struct frame *frame) {
    return (frame->kind == FRAME_CHECKPOINT || frame->kind == FRAME_PIECE) &&
           frame->id < journal->contents.job->tasks;
}

static enum outcome decode_part(struct journal *journal, const struct frame *frame,
                                struct result **part, struct error *error) {
    return part_decode(&cursor_move(&journal->cursor, frame->id)->task,
                       frame->kind == FRAME_PIECE ? RESULT_PIECE : RESULT_CHECKPOINT,
                       journal->contents.format, frame->payload, frame->size, &journal->record,
                       part, error);
}

static size_t row_length(const struct cursor *at, enum dataset d) {
    const struct dataset_info *info = &dataset_table[d];
    return info->rank > 0
               ? axis_length(info->axes[info->rank - 1], &at->task.params, at->task.protocol)
               : 1;
}

static bool is_task(struct journal *journal, const struct frame *frame) {
    if ((frame->kind != FRAME_TASK && frame->kind != FRAME_PACKED_TASK) ||
        frame->id >= journal->contents.job->tasks ||
        (frame->status != STATUS_DONE && frame->status != STATUS_DIVERGED)) {
        return false;
    }
    const struct cursor *at = cursor_move(&journal->cursor, frame->id);
    size_t used = 0;
    for (int i = 0; i < journal->datasets; i++) {
        size_t count = at->layout.size[journal->order[i]];
        size_t bytes = frame->kind == FRAME_TASK
                           ? count * sizeof(double)
                           : packed_size(frame->payload + used, frame->size - used, count,
                                         row_length(at, journal->order[i]));
        if (bytes == SIZE_MAX) {
            return false;
        }
        used += bytes;
    }
    return used == frame->size;
}

static enum outcome take_frame(struct journal *journal, const struct frame *frame, uint64_t end,
                               struct error *error) {
    uint64_t size = FRAME_HEADER + (uint64_t)frame->size;
    if (frame->job != journal->job_sum) {
        return OUTCOME_OK;
    }
    if (frame->kind == FRAME_RUN) {
        TRY(text_append(&journal->contents.history, error, "%.*s", (int)frame->size,
                        frame->payload));
    } else if (is_task(journal, frame)) {
        enter_task(journal, frame, end - size);
    } else if (is_part(journal, frame)) {
        struct result *part = NULL;
        TRY(decode_part(journal, frame, &part, error));
        journal->unusable += part == NULL;
        TRY(part != NULL ? enter_part(journal, frame, end - size, error) : OUTCOME_OK);
    } else if (frame->kind != FRAME_JOB) {
        return OUTCOME_OK;
    }
    journal->damaged -= size;
    journal->end = end;
    return OUTCOME_OK;
}

/* A file without one intact frame may be replaced only if it begins like a journal. */
static enum outcome check_signature(struct journal *journal, uint64_t size, enum flaw *flaw,
                                    struct error *error) {
    enum { START_SIZE = sizeof SIGNATURE_START - 1 };
    size = size < SIGNATURE_SIZE ? size : SIGNATURE_SIZE;
    const char *start = NULL;
    TRY(size > 0 ? window_look(&journal->file, 0, size, &start, error) : OUTCOME_OK);
    for (int format = 1; format <= FORMAT_VERSION; format++) {
        char known[2 * SIGNATURE_SIZE];
        (void)snprintf(known, sizeof known, SIGNATURE_START "%d\n", format);
        if (start == NULL || memcmp(start, known, size) == 0) {
            return OUTCOME_OK;
        }
    }
    if (size == SIGNATURE_SIZE && memcmp(start, signature, START_SIZE) == 0) {
        return fail(error, OUTCOME_BAD_INPUT, "%s needs a newer fourroll", journal->file.path);
    }
    *flaw = start[0] == '\0' ? FLAW_BLANK : FLAW_UNREADABLE;
    return fail(error, OUTCOME_BAD_INPUT, "%s %s", journal->file.path,
                *flaw == FLAW_BLANK ? "is blank, as a loss of power may leave it"
                                    : "is not a fourroll journal");
}

static bool has_checksum(const char *text, uint32_t sum) {
    return text != NULL && checksum(text, strlen(text)) == sum;
}

static enum outcome find_job(struct journal *journal, const struct frame *first,
                             const struct label *assumed, char **text, enum flaw *flaw,
                             struct error *error) {
    journal->appendable = first->kind == FRAME_JOB;
    if (first->kind == FRAME_JOB) {
        TRY(text_append(text, error, "%.*s", (int)first->size, first->payload));
    }
    for (int format = FORMAT_VERSION;
         format > 0 && assumed != NULL && !has_checksum(*text, first->job); format--) {
        journal->appendable = false;
        TRY(describe(*assumed, format, text, error));
    }
    if (!has_checksum(*text, first->job)) {
        *flaw = FLAW_UNREADABLE;
        return fail(error, OUTCOME_BAD_INPUT,
                    "the start of %s is damaged; only a run of the very job that wrote it can "
                    "recover its tasks",
                    journal->file.path);
    }
    return take_job(journal, *text, error);
}

static enum outcome load(struct journal *journal, const struct label *assumed, enum flaw *flaw,
                         struct error *error) {
    struct stat info;
    if (fstat(journal->file.fd, &info) != 0) {
        return cannot(error, "read", journal->file.path);
    }
    uint64_t size = (uint64_t)info.st_size;
    uint64_t next = 0;
    struct frame frame;
    TRY(frame_next(&journal->file, &next, size, &frame, error));
    if (frame.payload == NULL) {
        return check_signature(journal, size, flaw, error);
    }
    char *text = NULL;
    enum outcome outcome = find_job(journal, &frame, assumed, &text, flaw, error);
    free(text);
    TRY(outcome);
    journal->damaged = size;
    while (frame.payload != NULL) {
        TRY(take_frame(journal, &frame, next, error));
        TRY(frame_next(&journal->file, &next, size, &frame, error));
    }
    journal->damaged -= journal->damaged < SIGNATURE_SIZE ? journal->damaged : SIGNATURE_SIZE;
    journal->gapped = journal->damaged > size - journal->end;
    return OUTCOME_OK;
}

static enum outcome adopt_descriptor(int fd, const char *path, struct journal **journal,
                                     struct error *error) {
    *journal = malloc(sizeof **journal);
    if (*journal == NULL) {
        (void)close(fd);
        return no_memory(error);
    }
    **journal = (struct journal){.file = {.fd = fd, .path = path}};
    return OUTCOME_OK;
}

enum outcome journal_open(const char *path, const struct label *assumed, struct journal **journal,
                          enum flaw *flaw, struct error *error) {
    *journal = NULL;
    *flaw = FLAW_NONE;
    bool exists = false;
    TRY(file_exists(path, &exists, error));
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return errno == ENOENT ? OUTCOME_OK : cannot(error, "open", path);
    }
    TRY(adopt_descriptor(fd, path, journal, error));
    enum outcome outcome = load(*journal, assumed, flaw, error);
    if (outcome != OUTCOME_OK || (*journal)->offset == NULL) {
        journal_close(*journal);
        *journal = NULL;
    }
    return outcome;
}

enum outcome journal_resume(struct journal *journal, struct error *error) {
    TRY(lock_check(journal->lock, error));
    (void)close(journal->file.fd);
    journal->file.held = 0; /* it may hold the torn end */
    journal->file.fd = open(journal->file.path, O_RDWR | O_APPEND | O_CLOEXEC);
    return journal->file.fd >= 0 && ftruncate(journal->file.fd, (off_t)journal->end) == 0
               ? OUTCOME_OK
               : cannot(error, "write", journal->file.path);
}

static enum outcome write_out(struct journal *journal, const void *bytes, size_t size,
                              struct error *error) {
    TRY(lock_check(journal->lock, error));
    TRY(file_write(journal->file.fd, bytes, size, journal->file.path, error));
    journal->end += size;
    return OUTCOME_OK;
}

enum outcome journal_flush(struct journal *journal, struct error *error) {
    size_t size = journal->waiting;
    journal->waiting = 0;
    return write_out(journal, journal->out.data, size, error);
}

static enum outcome put(struct journal *journal, const void *bytes, size_t size,
                        struct error *error) {
    if (journal->waiting + size > FLUSH_BYTES) {
        TRY(journal_flush(journal, error));
    }
    if (size > FLUSH_BYTES) {
        return write_out(journal, bytes, size, error);
    }
    TRY(buffer_reserve(&journal->out, FLUSH_BYTES, error));
    memcpy((char *)journal->out.data + journal->waiting, bytes, size);
    journal->waiting += size;
    return OUTCOME_OK;
}

static enum outcome put_frame(struct journal *journal, struct frame frame, struct error *error) {
    unsigned char header[FRAME_HEADER];
    frame.job = journal->job_sum;
    frame_encode(&frame, header);
    TRY(put(journal, header, sizeof header, error));
    return put(journal, frame.payload, frame.size, error);
}

static struct frame text_frame(enum frame_kind kind, const char *text) {
    return (struct frame){.kind = (uint8_t)kind, .size = (uint32_t)strlen(text), .payload = text};
}

static enum outcome begin(struct journal *journal, struct label label, char **text,
                          struct error *error) {
    TRY(describe(label, FORMAT_VERSION, text, error));
    journal->job_sum = checksum(*text, strlen(*text));
    journal->appendable = true;
    TRY(put(journal, signature, SIGNATURE_SIZE, error));
    TRY(put_frame(journal, text_frame(FRAME_JOB, *text), error));
    return take_job(journal, *text, error);
}

enum outcome journal_create(const char *temporary, const char *path, struct label label,
                            struct journal **journal, struct error *error) {
    int fd = open(temporary, O_RDWR | O_APPEND | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (fd < 0) {
        return cannot(error, "create", temporary);
    }
    TRY(adopt_descriptor(fd, path, journal, error));
    char *text = NULL;
    enum outcome outcome = begin(*journal, label, &text, error);
    free(text);
    return outcome;
}

static enum outcome refuse_misfit(struct error *error) {
    return fail(error, OUTCOME_FAILED,
                "a result does not fit its task; do all nodes run the same fourroll?");
}

/* Leaves out the repeated numbers of a task with traces. Other tasks have too few. */
static enum outcome pack(struct journal *journal, const double *record, struct frame *frame,
                         struct error *error) {
    const struct cursor *at = cursor_move(&journal->cursor, frame->id);
    if (at->layout.size[DATASET_TRACE_T] == 0) {
        return OUTCOME_OK;
    }
    size_t used = 0;
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        TRY(buffer_reserve(&journal->packed, used + packed_room(at->layout.size[d]), error));
        used += pack_repeats(record + at->layout.offset[d], at->layout.size[d], row_length(at, d),
                             (char *)journal->packed.data + used);
    }
    if (used < frame->size) {
        frame->kind = FRAME_PACKED_TASK;
        frame->size = (uint32_t)used;
        frame->payload = journal->packed.data;
    }
    return OUTCOME_OK;
}

enum outcome journal_add(struct journal *journal, uint64_t id, enum status status,
                         const double *record, size_t size, struct error *error) {
    struct frame frame = {.kind = FRAME_TASK,
                          .status = (uint8_t)status,
                          .id = id,
                          .size = (uint32_t)(size * sizeof *record),
                          .payload = (const char *)record};
    if (!is_task(journal, &frame)) {
        return refuse_misfit(error);
    }
    TRY(pack(journal, record, &frame, error));
    uint64_t offset = journal->end + journal->waiting;
    TRY(put_frame(journal, frame, error));
    enter_task(journal, &frame, offset);
    return OUTCOME_OK;
}

enum outcome journal_add_part(struct journal *journal, const struct result *part,
                              struct error *error) {
    struct frame frame = {.kind = part->kind == RESULT_PIECE ? FRAME_PIECE : FRAME_CHECKPOINT,
                          .id = part->id};
    const struct task *task =
        is_part(journal, &frame) ? &cursor_move(&journal->cursor, part->id)->task : NULL;
    if (task == NULL || !part_fits(task, part)) {
        return refuse_misfit(error);
    }
    size_t size = 0;
    TRY(part_encode(task, part, &journal->packed, &size, error));
    frame.size = (uint32_t)size;
    frame.payload = journal->packed.data;
    uint64_t offset = journal->end + journal->waiting;
    TRY(put_frame(journal, frame, error));
    return enter_part(journal, &frame, offset, error);
}

enum outcome journal_add_history(struct journal *journal, const char *lines, struct error *error) {
    TRY(text_append(&journal->contents.history, error, "%s", lines));
    return put_frame(journal, text_frame(FRAME_RUN, lines), error);
}

enum outcome journal_sync(const struct journal *journal, struct error *error) {
    return fdatasync(journal->file.fd) == 0 || errno == EINVAL
               ? OUTCOME_OK
               : cannot(error, "write", journal->file.path);
}

/* The journal's datasets may be fewer than this version's, or in another order. */
static void unpack(const struct journal *journal, const struct frame *frame,
                   const struct cursor *at, double *record) {
    const struct record_layout *layout = &at->layout;
    const char *payload = frame->payload;
    fill_with_nan(record, journal->datasets < DATASET_COUNT ? layout->total : 0);
    for (int i = 0; i < journal->datasets; i++) {
        enum dataset d = journal->order[i];
        if (frame->kind == FRAME_PACKED_TASK) {
            payload += unpack_repeats(payload, layout->size[d], row_length(at, d),
                                      record + layout->offset[d]);
        } else if (layout->size[d] > 0) {
            memcpy(record + layout->offset[d], payload, layout->size[d] * sizeof *record);
            payload += layout->size[d] * sizeof *record;
        }
    }
}

static enum outcome read_frame(struct journal *journal, uint64_t offset, uint64_t id,
                               struct frame *frame, struct error *error) {
    uint64_t next = offset;
    TRY(frame_next(&journal->file, &next, journal->end, frame, error));
    return frame->payload != NULL && frame->id == id && next == offset + FRAME_HEADER + frame->size
               ? OUTCOME_OK
               : fail(error, OUTCOME_FAILED, "%s was damaged while in use", journal->file.path);
}

static enum outcome read_part(struct journal *journal, uint64_t offset, uint64_t id,
                              struct result **part, struct error *error) {
    struct frame frame;
    TRY(read_frame(journal, offset, id, &frame, error));
    return decode_part(journal, &frame, part, error);
}

enum outcome journal_read_part(struct journal *journal, size_t index, struct result **part,
                               struct error *error) {
    struct part_place place = ((const struct part_place *)journal->part_list.data)[index];
    *part = NULL;
    bool outdated = journal->contents.status[place.id] != STATUS_PENDING ||
                    (!place.piece && place.offset != journal->offset[place.id]);
    return outdated ? OUTCOME_OK : read_part(journal, place.offset, place.id, part, error);
}

enum outcome journal_read_checkpoint(struct journal *journal, uint64_t id, struct result **part,
                                     struct error *error) {
    *part = NULL;
    return journal->offset[id] == 0 ? OUTCOME_OK
                                    : read_part(journal, journal->offset[id], id, part, error);
}

enum outcome journal_read(struct journal *journal, uint64_t id, const double **record,
                          struct error *error) {
    const struct cursor *at = cursor_move(&journal->cursor, id);
    struct frame frame;
    TRY(read_frame(journal, journal->offset[id], id, &frame, error));
    if (journal->current && frame.kind == FRAME_TASK &&
        (uintptr_t)frame.payload % sizeof **record == 0) {
        *record = (const void *)frame.payload;
        return OUTCOME_OK;
    }
    TRY(buffer_reserve(&journal->record, at->layout.total * sizeof **record, error));
    unpack(journal, &frame, at, journal->record.data);
    *record = journal->record.data;
    return OUTCOME_OK;
}

void journal_close(struct journal *journal) {
    if (journal == NULL) {
        return;
    }
    if (journal->file.fd >= 0) {
        (void)close(journal->file.fd);
    }
    contents_release(&journal->contents);
    free(journal->offset);
    free(journal->part_list.data);
    free(journal->out.data);
    free(journal->file.buffer.data);
    free(journal->record.data);
    free(journal->packed.data);
    free(journal);
}
