/* The layout is that of "Global Heap" in HDF5's file format specification. */
#include "store/heap.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* That of the heap, and that of each object in it. */
struct heap_header {
    union {
        char signature[8];
        uint16_t index; /* 0 for the free space at the end, whose size includes its header */
    };
    uint64_t size;
};

/* A conversion that leaves the bytes of the file as they are. It is to a field of bits, since h5py
 * converts text to opaque types, and HDF5 2 cannot register a second conversion to those. */
static herr_t keep_reference(hid_t from, hid_t to, H5T_cdata_t *conversion, size_t count,
                             size_t stride, size_t background_stride, void *values,
                             void *background, hid_t transfer) {
    (void)count, (void)stride, (void)background_stride;
    (void)values, (void)background, (void)transfer;
    return conversion->command != H5T_CONV_INIT || H5Tget_size(from) == H5Tget_size(to) ? 0 : -1;
}

void heap_open(struct hdf *hdf, hid_t file, struct heap *heap) {
    *heap = (struct heap){.fd = -1};
    void *fd = NULL;
    struct stat info = {0};
    if (hdf_check(hdf, H5Fget_vfd_handle(file, H5P_DEFAULT, &fd)) >= 0) {
        heap->fd = *(int *)fd;
        hdf_check(hdf, fstat(heap->fd, &info));
    }
    hid_t creation = hdf_check(hdf, H5Fget_create_plist(file));
    hsize_t base = 0;
    hdf_check(hdf, H5Pget_userblock(creation, &base));
    hdf_close(hdf, creation);
    heap->base = base;
    heap->file_size = (uint64_t)info.st_size;
    heap->reference_type = hdf_check(hdf, H5Tcopy(H5T_STD_B64LE));
    hdf_check(hdf, H5Tset_size(heap->reference_type, sizeof(struct heap_reference)));
    hid_t text = hdf_text_type(hdf);
    /* Anew each time, since a program that shares the library may have closed that. */
    hdf_check(hdf, H5Tunregister(H5T_PERS_SOFT, "fourroll", -1, -1, keep_reference));
    hdf_check(hdf,
              H5Tregister(H5T_PERS_SOFT, "fourroll", text, heap->reference_type, keep_reference));
    hdf_close(hdf, text);
}

void heap_close(struct hdf *hdf, struct heap *heap) {
    hdf_close(hdf, heap->reference_type);
    free(heap->bytes.data);
    free(heap->offsets.data);
}

static struct heap_header header_at(const struct heap *heap, size_t offset) {
    struct heap_header header;
    memcpy(&header, (const char *)heap->bytes.data + offset, sizeof header);
    return header;
}

static bool read_bytes(struct hdf *hdf, struct heap *heap, uint64_t address, uint64_t size) {
    if (!hdf_require(hdf, address <= heap->file_size && size <= heap->file_size - address) ||
        !hdf_reserve(hdf, &heap->bytes, size)) {
        return false;
    }
    ssize_t count = pread(heap->fd, heap->bytes.data, size, (off_t)(heap->base + address));
    return hdf_check(hdf, count) >= 0 && hdf_require(hdf, (uint64_t)count == size);
}

static bool note_object(struct hdf *hdf, struct heap *heap, size_t index, size_t offset) {
    if (!hdf_reserve(hdf, &heap->offsets, (index + 1) * sizeof offset)) {
        return false;
    }
    size_t *offsets = heap->offsets.data;
    while (heap->objects <= index) {
        offsets[heap->objects++] = 0;
    }
    bool is_new = offsets[index] == 0;
    offsets[index] = is_new ? offset : offsets[index];
    return is_new;
}

/* Finds the objects up to the first that is out of place. */
static void load(struct hdf *hdf, struct heap *heap, uint64_t address) {
    enum { HEADER = sizeof(struct heap_header) };
    heap->address = heap->objects = 0;
    heap->whole = false;
    if (!read_bytes(hdf, heap, address, HEADER) ||
        !hdf_require(hdf, memcmp(header_at(heap, 0).signature, "GCOL\1", 5) == 0 &&
                              header_at(heap, 0).size >= HEADER) ||
        !read_bytes(hdf, heap, address, heap->size = header_at(heap, 0).size)) {
        return;
    }
    heap->address = address;
    for (size_t at = HEADER; at + HEADER <= heap->size;) {
        struct heap_header object = header_at(heap, at);
        if (object.index == 0) {
            heap->whole = object.size == heap->size - at;
            return;
        }
        if (object.size > heap->size - at - HEADER || !note_object(hdf, heap, object.index, at)) {
            return;
        }
        at += HEADER + (object.size + 7) / 8 * 8;
    }
    heap->whole = heap->size % 8 == 0;
}

const char *heap_find(struct hdf *hdf, struct heap *heap, struct heap_reference reference,
                      size_t size) {
    if (reference.address == 0) {
        return hdf_require(hdf, size == 0) ? "" : NULL;
    }
    if (reference.address != heap->address) {
        load(hdf, heap, reference.address);
    }
    size_t at =
        reference.index < heap->objects ? ((size_t *)heap->offsets.data)[reference.index] : 0;
    return hdf_require(hdf, at > 0 && header_at(heap, at).size == size)
               ? (const char *)heap->bytes.data + at + sizeof(struct heap_header)
               : NULL;
}
