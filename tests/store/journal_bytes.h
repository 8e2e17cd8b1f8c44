/* Journals made and read in memory, for the tests and the fuzzer. */
#ifndef FOURROLL_TESTS_STORE_JOURNAL_BYTES_H
#define FOURROLL_TESTS_STORE_JOURNAL_BYTES_H

#include "store/journal.h"

struct bytes {
    size_t size;
    char data[1 << 16];
};

/* Does nothing if there is no room. */
void add_frame(struct bytes *bytes, struct frame frame);

/* journal_open() on these bytes. Only one such journal may be open at a time. */
enum outcome open_bytes(const void *data, size_t size, const struct label *assumed,
                        struct journal **journal, struct error *error);

#endif
