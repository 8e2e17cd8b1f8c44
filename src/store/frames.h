/* The checksummed frames of which a journal is made, and their payloads; docs/formats.md has the
 * format. */
#ifndef FOURROLL_STORE_FRAMES_H
#define FOURROLL_STORE_FRAMES_H

#include "store/contents.h"

enum { FRAME_HEADER = 32 };
enum frame_kind {
    FRAME_JOB = 'J',
    FRAME_RUN = 'R',
    FRAME_TASK = 'T',
    FRAME_PACKED_TASK = 'Z',
    FRAME_CHECKPOINT = 'C',
    FRAME_PIECE = 'P'
};

struct frame {
    uint8_t kind;   /* enum frame_kind */
    uint8_t status; /* of a task, as in the dataset `status` */
    uint32_t job;   /* the checksum of the job frame's payload */
    uint64_t id;    /* of a task */
    uint32_t size;  /* of the payload, in bytes */
    const char *payload;
};

void frame_encode(const struct frame *frame, unsigned char bytes[FRAME_HEADER]);

/* A buffered view of a file that only grows. Set the first two fields and zero the rest; free() the
 * buffer's data afterwards. */
struct window {
    int fd;
    const char *path;
    uint64_t base, held; /* which bytes the buffer holds */
    struct buffer buffer;
};

/* Points `*bytes` at `size` bytes from `offset`, or at NULL if the file ends before them. They are
 * valid until the next call. */
enum outcome window_look(struct window *window, uint64_t offset, uint64_t size, const char **bytes,
                         struct error *error);

/* Finds the first intact frame between `*offset` and `end`, and moves `*offset` past it. If there
 * is none, `frame->payload` is NULL. */
enum outcome frame_next(struct window *window, uint64_t *offset, uint64_t end, struct frame *frame,
                        struct error *error);

/* A packed dataset leaves out the numbers that repeat those one row before them, as most times and
 * speeds of traces do. It is a bit for each number, set for those left out, and then the others.
 * The next four take `count` numbers in rows of `row`. Packed bytes need not be aligned. */

/* The most bytes that packing can take. */
size_t packed_room(size_t count);

/* Returns the bytes written. */
size_t pack_repeats(const double *values, size_t count, size_t row, char *packed);

/* The bytes that the dataset takes of these `size`, or SIZE_MAX if they cannot begin with one. */
size_t packed_size(const char *packed, size_t size, size_t count, size_t row);

/* packed_size() must have accepted the bytes. Returns how many were read. */
size_t unpack_repeats(const char *packed, size_t count, size_t row, double *values);

/* A checkpoint or a piece is saved as a legend, a zero byte, and the bytes of its fields. The
 * legend lists the fields as "NAME:BYTES", with spaces between. So a later version finds each field
 * by its name, whatever has been added around it. */

/* Writes a part, which must pass part_fits(), to `out`, and its bytes to `*size`. */
enum outcome part_encode(const struct task *task, const struct result *part, struct buffer *out,
                         size_t *size, struct error *error);

/* Reads a part from the payload of a frame, in a journal of that `format`. `*part` lies in `room`,
 * or is NULL if this version cannot go on from it. */
enum outcome part_decode(const struct task *task, enum result_kind kind, int format,
                         const char *payload, size_t size, struct buffer *room,
                         struct result **part, struct error *error);

#endif
