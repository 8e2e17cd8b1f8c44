#include "store/frame.h"

#include "store/system.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "journals are little-endian, and numbers are copied into them as they lie in memory"
#endif

static const char marker[4] = {'\x89', '4', 'R', 'L'};

/* Where each field stands in a header. */
enum {
    AT_KIND = 4,
    AT_STATUS = 5,
    AT_ID = 8,
    AT_SIZE = 16,
    AT_JOB = 20,
    AT_SUM = 24,
    AT_SEAL = 28
};
enum { WINDOW = 1 << 20 };

uint32_t checksum(const void *bytes, size_t size) {
    return (uint32_t)crc32_z(0, bytes, size);
}

static uint32_t word_at(const char *bytes) {
    uint32_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return word;
}

void frame_encode(const struct frame *frame, unsigned char header[FRAME_HEADER]) {
    memset(header, 0, FRAME_HEADER);
    memcpy(header, marker, sizeof marker);
    header[AT_KIND] = frame->kind;
    header[AT_STATUS] = frame->status;
    memcpy(header + AT_ID, &frame->id, sizeof frame->id);
    memcpy(header + AT_SIZE, &frame->size, sizeof frame->size);
    memcpy(header + AT_JOB, &frame->job, sizeof frame->job);
    uint32_t sum = checksum(frame->payload, frame->size);
    memcpy(header + AT_SUM, &sum, sizeof sum);
    uint32_t seal = checksum(header, AT_SEAL);
    memcpy(header + AT_SEAL, &seal, sizeof seal);
}

static bool header_intact(const char *bytes) {
    return memcmp(bytes, marker, sizeof marker) == 0 &&
           word_at(bytes + AT_SEAL) == checksum(bytes, AT_SEAL);
}

bool frame_decode(const char *bytes, size_t size, struct frame *frame) {
    if (size < FRAME_HEADER || !header_intact(bytes)) {
        return false;
    }
    *frame = (struct frame){.kind = (uint8_t)bytes[AT_KIND],
                            .status = (uint8_t)bytes[AT_STATUS],
                            .job = word_at(bytes + AT_JOB),
                            .size = word_at(bytes + AT_SIZE),
                            .payload = bytes + FRAME_HEADER};
    memcpy(&frame->id, bytes + AT_ID, sizeof frame->id);
    return frame->size <= size - FRAME_HEADER &&
           word_at(bytes + AT_SUM) == checksum(frame->payload, frame->size);
}

long long read_at(int fd, void *bytes, size_t size, uint64_t offset) {
    size_t done = 0;
    while (done < size) {
        ssize_t count = pread(fd, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (count == 0) {
            break;
        }
        if (count < 0 && errno != EINTR) {
            return -1;
        }
        done += count > 0 ? (size_t)count : 0;
    }
    return (long long)done;
}

/* Points `*bytes` at the next `size` bytes, or at NULL if the file ends before them. */
static enum outcome peek(struct frame_scan *scan, uint64_t size, const char **bytes,
                         struct error *error) {
    uint64_t end = scan->next + size;
    if (end <= scan->size && end > scan->base + scan->held) {
        size_t wanted = size > WINDOW ? size : WINDOW;
        TRY(buffer_reserve(&scan->window, wanted, error));
        long long count = read_at(scan->fd, scan->window.data, wanted, scan->next);
        if (count < 0) {
            return cannot(error, "read", scan->path);
        }
        scan->base = scan->next;
        scan->held = (uint64_t)count;
    }
    bool held = end <= scan->size && end <= scan->base + scan->held;
    *bytes = held ? (const char *)scan->window.data + (scan->next - scan->base) : NULL;
    return OUTCOME_OK;
}

enum outcome frame_next(struct frame_scan *scan, struct frame *frame, struct error *error) {
    for (;;) {
        const char *bytes = NULL;
        TRY(peek(scan, FRAME_HEADER, &bytes, error));
        if (bytes == NULL) {
            frame->payload = NULL;
            return OUTCOME_OK;
        }
        if (!header_intact(bytes)) {
            scan->next++;
            continue;
        }
        uint64_t size = FRAME_HEADER + (uint64_t)word_at(bytes + AT_SIZE);
        TRY(peek(scan, size, &bytes, error));
        scan->next += size;
        if (bytes != NULL && frame_decode(bytes, size, frame)) {
            return OUTCOME_OK;
        }
    }
}
