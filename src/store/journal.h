/* The append-only file of finished tasks, and of the parts of unfinished ones. Damage costs only
 * the tasks that it touches. */
#ifndef FOURROLL_STORE_JOURNAL_H
#define FOURROLL_STORE_JOURNAL_H

#include "store/frames.h"
#include "store/lock.h"

struct journal {
    struct contents contents;
    uint64_t damaged;  /* bytes that were skipped */
    bool gapped;       /* some of those lie before an intact frame, and so are no torn end */
    bool appendable;   /* it begins as journal_create() would begin it */
    struct lock *lock; /* checked before each write; may be NULL */
    size_t parts;      /* checkpoints and pieces, also outdated ones */
    size_t unusable;   /* intact parts, not among those, from which this version cannot go on */
    uint64_t part_bytes, task_bytes;

    /* The rest is private. */
    struct window file;
    struct cursor cursor;
    uint32_t job_sum;
    int datasets;
    enum dataset order[DATASET_COUNT]; /* of the datasets in its records */
    bool current;                      /* those are this version's */
    uint64_t *offset;                  /* of each task's frame, else of its last checkpoint, or 0 */
    struct buffer part_list;           /* a struct part_place for each part */
    uint64_t end;                      /* of the last intact frame that is in the file */
    size_t waiting;                    /* bytes of `out` */
    struct buffer out, record, packed;
};

/* Why a journal is of no use. */
enum flaw {
    FLAW_NONE,
    FLAW_BLANK,     /* it begins with zeros and has no intact frame, as after a loss of power */
    FLAW_UNREADABLE /* its job is lost, or it never was a journal */
};

/* `*journal` is NULL if there is none, or if it was cut off before its job. If the job is damaged,
 * tasks are recovered if they belong to `assumed`, which may be NULL. A flaw is bad input. The path
 * is borrowed. */
enum outcome journal_open(const char *path, const struct label *assumed, struct journal **journal,
                          enum flaw *flaw, struct error *error);

/* Makes an opened journal ready for appending, and cuts off a torn end. */
enum outcome journal_resume(struct journal *journal, struct error *error);

/* Begins a journal at `temporary`, which the caller will rename to `path`. */
enum outcome journal_create(const char *temporary, const char *path, struct label label,
                            struct journal **journal, struct error *error);

/* These three may keep the bytes in memory until journal_flush(). `size` counts doubles. */
enum outcome journal_add(struct journal *journal, uint64_t id, enum status status,
                         const double *record, size_t size, struct error *error);
enum outcome journal_add_part(struct journal *journal, const struct result *part,
                              struct error *error);
enum outcome journal_add_history(struct journal *journal, const char *lines, struct error *error);

/* After this, what was added survives the end of the process. */
enum outcome journal_flush(struct journal *journal, struct error *error);

/* After this, what was flushed survives a loss of power. Safe to call from another thread. */
enum outcome journal_sync(const struct journal *journal, struct error *error);

/* The record of a finished and flushed task, valid until the next call. */
enum outcome journal_read(struct journal *journal, uint64_t id, const double **record,
                          struct error *error);

/* The first gives part `index`, or NULL if a later checkpoint or the finished task has outdated it.
 * The second gives a pending task's last checkpoint, or NULL. The part must have been flushed, and
 * is valid until the next call. */
enum outcome journal_read_part(struct journal *journal, size_t index, struct result **part,
                               struct error *error);
enum outcome journal_read_checkpoint(struct journal *journal, uint64_t id, struct result **part,
                                     struct error *error);

/* Accepts NULL. */
void journal_close(struct journal *journal);

#endif
