/* The global heaps of an HDF5 file, which hold all text of variable length. They have no checksum,
 * and the library crashes or spins for ever on a damaged one. So they are looked at here first. */
#ifndef FOURROLL_STORE_HEAP_H
#define FOURROLL_STORE_HEAP_H

#include "base/system.h"
#include "store/hdf.h"

/* What stands in a file for a value of variable length. */
struct __attribute__((packed)) heap_reference {
    uint32_t count;   /* of its elements */
    uint64_t address; /* of the heap; 0 if there is no value */
    uint32_t index;
};

/* The heap that was last read of one file. */
struct heap {
    int fd;
    uint64_t base, file_size; /* addresses count from the end of a user block */
    hid_t reference_type;     /* read as this, a value of variable length gives its reference */
    uint64_t address;
    bool whole; /* the library can read it */
    size_t size, objects;
    struct buffer bytes, offsets;
};

void heap_open(struct hdf *hdf, hid_t file, struct heap *heap);
void heap_close(struct hdf *hdf, struct heap *heap);

/* The `size` bytes that a reference stands for, valid until the next call. If they are not there,
 * it notes a failure and returns NULL. */
const char *heap_find(struct hdf *hdf, struct heap *heap, struct heap_reference reference,
                      size_t size);

#endif
