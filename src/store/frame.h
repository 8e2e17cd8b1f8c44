/* The checksummed frames of which a journal is made; docs/results.md has the format. */
#ifndef FOURROLL_STORE_FRAME_H
#define FOURROLL_STORE_FRAME_H

#include "store/contents.h"

enum { FRAME_HEADER = 32 };
enum frame_kind { FRAME_JOB = 'J', FRAME_RUN = 'R', FRAME_TASK = 'T' };

struct frame {
    uint8_t kind;   /* enum frame_kind */
    uint8_t status; /* of a task, as in the dataset `status` */
    uint32_t job;   /* the checksum of the job frame's payload */
    uint64_t id;    /* of a task */
    uint32_t size;  /* of the payload, in bytes */
    const char *payload;
};

uint32_t checksum(const void *bytes, size_t size);

void frame_encode(const struct frame *frame, unsigned char header[FRAME_HEADER]);

/* Decodes a header and the payload that follows it. False if either is damaged or if they take
 * more than `size` bytes. */
bool frame_decode(const char *bytes, size_t size, struct frame *frame);

/* Goes through a file's intact frames. Set the first three fields and zero the rest; free() the
 * window's data afterwards. */
struct frame_scan {
    int fd;
    const char *path;
    uint64_t size;       /* of the file */
    uint64_t next;       /* where the search goes on: the end of the frame just found */
    uint64_t base, held; /* which bytes the window holds */
    struct buffer window;
};

/* `frame->payload` is valid until the next call, and NULL at the end of the file. */
enum outcome frame_next(struct frame_scan *scan, struct frame *frame, struct error *error);

/* Returns how many bytes it read, which is fewer than `size` at the end of the file, or -1. */
long long read_at(int fd, void *bytes, size_t size, uint64_t offset);

#endif
