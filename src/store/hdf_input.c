#include "store/hdf_input.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SLAB_VALUES = 1 << 19 };

/* What stands in a file for a value of variable length. This and the next follow "Global Heap" in
 * HDF5's file format specification. */
struct __attribute__((packed)) heap_reference {
    uint32_t count;   /* of its elements */
    uint64_t address; /* of the heap; 0 if there is no value */
    uint32_t index;
};

/* The header of a heap, and of each object in it. */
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

void input_open(struct hdf_input *input, const char *path) {
    *input = (struct hdf_input){.fd = -1};
    struct hdf *hdf = &input->hdf;
    hid_t access = hdf_file_access(hdf);
    input->file = hdf_check(hdf, H5Fopen(path, H5F_ACC_RDONLY, access));
    hdf_close(hdf, access);
    void *fd = NULL;
    struct stat info = {0};
    if (hdf_check(hdf, H5Fget_vfd_handle(input->file, H5P_DEFAULT, &fd)) >= 0) {
        input->fd = *(int *)fd;
        hdf_check(hdf, fstat(input->fd, &info));
    }
    input->file_size = (uint64_t)info.st_size;
    hid_t creation = hdf_check(hdf, H5Fget_create_plist(input->file));
    hdf_check(hdf, H5Pget_userblock(creation, &input->base));
    hdf_close(hdf, creation);
    input->reference_type = hdf_check(hdf, H5Tcopy(H5T_STD_B64LE));
    hdf_check(hdf, H5Tset_size(input->reference_type, sizeof(struct heap_reference)));
    hid_t text = hdf_text_type(hdf);
    /* Registered anew each time, since a program that shares HDF5 may have closed the library. */
    hdf_check(hdf, H5Tunregister(H5T_PERS_SOFT, "fourroll", -1, -1, keep_reference));
    hdf_check(hdf,
              H5Tregister(H5T_PERS_SOFT, "fourroll", text, input->reference_type, keep_reference));
    hdf_close(hdf, text);
    input->checked = hdf_transfer(hdf);
    input->unchecked = hdf_transfer(hdf);
    hdf_check(hdf, H5Pset_edc_check(input->unchecked, H5Z_DISABLE_EDC));
}

void input_close(struct hdf_input *input) {
    hdf_close(&input->hdf, input->reference_type);
    hdf_close(&input->hdf, input->checked);
    hdf_close(&input->hdf, input->unchecked);
    hdf_close(&input->hdf, input->file);
    free(input->heap.data);
    free(input->offsets.data);
    free(input->values.data);
}

static struct heap_header header_at(const struct hdf_input *input, size_t offset) {
    struct heap_header header;
    memcpy(&header, (const char *)input->heap.data + offset, sizeof header);
    return header;
}

static bool read_heap_bytes(struct hdf_input *input, uint64_t address, uint64_t size) {
    if (!hdf_require(&input->hdf,
                     address <= input->file_size && size <= input->file_size - address) ||
        !hdf_reserve(&input->hdf, &input->heap, size)) {
        return false;
    }
    ssize_t count = pread(input->fd, input->heap.data, size, (off_t)(input->base + address));
    return hdf_check(&input->hdf, count) >= 0 && hdf_require(&input->hdf, (uint64_t)count == size);
}

static bool note_object(struct hdf_input *input, size_t index, size_t offset) {
    if (!hdf_reserve(&input->hdf, &input->offsets, (index + 1) * sizeof offset)) {
        return false;
    }
    size_t *offsets = input->offsets.data;
    while (input->objects <= index) {
        offsets[input->objects++] = 0;
    }
    bool is_new = offsets[index] == 0;
    offsets[index] = is_new ? offset : offsets[index];
    return is_new;
}

/* Reads a heap, and finds its objects up to the first that is out of place. */
static void load_heap(struct hdf_input *input, uint64_t address) {
    enum { HEADER = sizeof(struct heap_header) };
    input->heap_address = input->objects = 0;
    input->heap_whole = false;
    size_t size = 0;
    if (!read_heap_bytes(input, address, HEADER) ||
        !hdf_require(&input->hdf, memcmp(header_at(input, 0).signature, "GCOL\1", 5) == 0 &&
                                      header_at(input, 0).size >= HEADER) ||
        !read_heap_bytes(input, address, size = header_at(input, 0).size)) {
        return;
    }
    input->heap_address = address;
    for (size_t at = HEADER; at + HEADER <= size;) {
        struct heap_header object = header_at(input, at);
        if (object.index == 0) {
            input->heap_whole = object.size == size - at;
            return;
        }
        if (object.size > size - at - HEADER || !note_object(input, object.index, at)) {
            return;
        }
        at += HEADER + (object.size + 7) / 8 * 8;
    }
    input->heap_whole = size % 8 == 0;
}

/* The `size` bytes that a reference stands for, valid until the next call. If they are not there,
 * it notes a failure and returns NULL. */
static const char *heap_find(struct hdf_input *input, struct heap_reference reference,
                             size_t size) {
    if (reference.address == 0) {
        return hdf_require(&input->hdf, size == 0) ? "" : NULL;
    }
    if (reference.address != input->heap_address) {
        load_heap(input, reference.address);
    }
    size_t at =
        reference.index < input->objects ? ((size_t *)input->offsets.data)[reference.index] : 0;
    return hdf_require(&input->hdf, at > 0 && header_at(input, at).size == size)
               ? (const char *)input->heap.data + at + sizeof(struct heap_header)
               : NULL;
}

/* A group that is being visited, and those above it. */
struct walk {
    struct hdf_input *input;
    link_visitor *visit;
    void *context;
    const struct walk *above;
    const char *path;
    hobj_ref_t identity;
};

static bool walk_group(struct walk *walk, hid_t group);

static herr_t walk_link(hid_t group, const char *name, const H5L_info_t *info, void *context) {
    const struct walk *walk = context;
    struct hdf *hdf = &walk->input->hdf;
    char *path = NULL;
    if (hdf_check(hdf, asprintf(&path, "%s%s%s", walk->path, walk->path[0] ? "/" : "", name)) < 0) {
        return 1;
    }
    hid_t object = info->type == H5L_TYPE_HARD ? hdf_check(hdf, H5Oopen(group, name, H5P_DEFAULT))
                                               : H5I_INVALID_HID;
    enum visit next = walk->visit(walk->context, path, info, object);
    bool goes_on = next != VISIT_NO_MORE;
    if (next == VISIT_MEMBERS && object >= 0 && H5Iget_type(object) == H5I_GROUP) {
        goes_on = walk_group(&(struct walk){walk->input, walk->visit, walk->context, walk, path, 0},
                             object);
    }
    hdf_close(hdf, object);
    free(path);
    return !goes_on;
}

/* H5Lvisit() would give up at the first damaged object. The native order is that of the index; for
 * any other HDF5 1.10 makes a table, and crashes if the links are damaged. */
static bool walk_group(struct walk *walk, hid_t group) {
    struct hdf *hdf = &walk->input->hdf;
    hdf_check(hdf, H5Rcreate(&walk->identity, group, ".", H5R_OBJECT, -1));
    for (const struct walk *above = walk->above; above != NULL; above = above->above) {
        if (above->identity == walk->identity) {
            return true;
        }
    }
    unsigned order = 0;
    hid_t creation = hdf_check(hdf, H5Gget_create_plist(group));
    hdf_check(hdf, H5Pget_link_creation_order(creation, &order));
    hdf_close(hdf, creation);
    H5_index_t index = order & H5P_CRT_ORDER_TRACKED ? H5_INDEX_CRT_ORDER : H5_INDEX_NAME;
    herr_t ended = H5Literate(group, index, H5_ITER_NATIVE, NULL, walk_link, walk);
    if (hdf_check(hdf, ended) >= 0 || walk->above == NULL) {
        return ended == 0;
    }
    /* The visitor sees the failure as that of the group. */
    const H5L_info_t link = {.type = H5L_TYPE_HARD};
    return walk->visit(walk->context, walk->path, &link, H5I_INVALID_HID) != VISIT_NO_MORE;
}

void input_visit(struct hdf_input *input, const char *path, link_visitor *visit, void *context) {
    hid_t group = hdf_check(&input->hdf, H5Gopen2(input->file, path[0] ? path : "/", H5P_DEFAULT));
    (void)walk_group(&(struct walk){input, visit, context, NULL, path, 0}, group);
    hdf_close(&input->hdf, group);
}

/* The bytes of one element of a value of variable length, or 0 for any other type. */
static size_t element_size(struct hdf *hdf, hid_t type) {
    if (H5Tget_class(type) != H5T_VLEN) {
        return H5Tis_variable_str(type) > 0;
    }
    hid_t base = hdf_check(hdf, H5Tget_super(type));
    bool nested = H5Tget_class(base) == H5T_VLEN || H5Tis_variable_str(base) > 0;
    size_t size = nested ? sizeof(struct heap_reference) : H5Tget_size(base);
    hdf_close(hdf, base);
    return size;
}

/* As heap_find(), for value `index` of those just read. HDF5 may read it next, so all of its heap
 * must be sound. */
static const char *find_value(struct hdf_input *input, size_t index, size_t element) {
    struct heap_reference reference = ((struct heap_reference *)input->values.data)[index];
    const char *bytes = heap_find(input, reference, reference.count * element);
    return hdf_require(&input->hdf, reference.address == 0 || input->heap_whole) ? bytes : NULL;
}

struct attribute {
    hid_t handle, type;
    size_t count, element;
};

/* If its values are of variable length, their references are then in `input->values`. */
static struct attribute open_attribute(struct hdf_input *input, hid_t object, const char *name) {
    struct hdf *hdf = &input->hdf;
    struct attribute made = {.handle = hdf_check(hdf, H5Aopen(object, name, H5P_DEFAULT))};
    made.type = hdf_check(hdf, H5Aget_type(made.handle));
    made.element = element_size(hdf, made.type);
    hid_t space = hdf_check(hdf, H5Aget_space(made.handle));
    made.count = (size_t)hdf_check(hdf, H5Sget_simple_extent_npoints(space));
    hdf_close(hdf, space);
    if (!hdf->failed && made.element > 0 &&
        hdf_reserve(hdf, &input->values, made.count * sizeof(struct heap_reference))) {
        hdf_check(hdf, H5Aread(made.handle, input->reference_type, input->values.data));
    }
    return made;
}

static void close_attribute(struct hdf_input *input, struct attribute attribute) {
    hdf_close(&input->hdf, attribute.type);
    hdf_close(&input->hdf, attribute.handle);
}

/* HDF5 does not read the heap here, so damage to the heap's other objects does no harm. */
char *input_text(struct hdf_input *input, hid_t object, const char *name) {
    struct hdf *hdf = &input->hdf;
    if (hdf->failed || hdf_check(hdf, H5Aexists(object, name)) <= 0) {
        return NULL;
    }
    struct attribute attribute = open_attribute(input, object, name);
    bool is_text =
        !hdf->failed && attribute.count == 1 && H5Tget_class(attribute.type) == H5T_STRING;
    const char *bytes = NULL;
    size_t size = H5Tget_size(attribute.type);
    if (is_text && attribute.element > 0) {
        struct heap_reference reference = *(struct heap_reference *)input->values.data;
        bytes = heap_find(input, reference, size = reference.count);
    } else if (is_text && hdf_reserve(hdf, &input->values, size) &&
               hdf_check(hdf, H5Aread(attribute.handle, attribute.type, input->values.data)) >= 0) {
        bytes = input->values.data;
    }
    char *text = bytes != NULL ? hdf_allocated(hdf, strndup(bytes, size)) : NULL;
    close_attribute(input, attribute);
    return text;
}

bool input_check_attribute(struct hdf_input *input, hid_t object, const char *name) {
    struct hdf *hdf = &input->hdf;
    struct attribute attribute = open_attribute(input, object, name);
    bool lists_scales = strcmp(name, "DIMENSION_LIST") == 0;
    for (size_t n = 0; attribute.element > 0 && n < attribute.count && !hdf->failed; n++) {
        const char *bytes = find_value(input, n, attribute.element);
        if (bytes != NULL && lists_scales && attribute.element == sizeof(hobj_ref_t) &&
            ((struct heap_reference *)input->values.data)[n].count > 0) {
            hobj_ref_t scale = 0;
            memcpy(&scale, bytes, sizeof scale);
            if (scale != input->sound_scale || scale == 0) {
                hdf_check(hdf, H5Rget_obj_type2(object, H5R_OBJECT, &scale, &(H5O_type_t){0}));
                input->sound_scale = hdf->failed ? 0 : scale;
            }
        }
    }
    close_attribute(input, attribute);
    return !hdf->failed;
}

static herr_t check_each(hid_t object, const char *name, const H5A_info_t *info, void *input) {
    bool may_refer_to_heap = info->data_size % sizeof(struct heap_reference) == 0;
    return may_refer_to_heap && !input_check_attribute(input, object, name);
}

void input_check_attributes(struct hdf_input *input, hid_t object) {
    hdf_check(&input->hdf,
              H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_NATIVE, NULL, check_each, input));
}

static void look_at_chunks(struct hdf *hdf, struct stored *stored, hid_t creation) {
    enum { FLETCHER_BYTES = 4 };
    if (hdf_check(hdf, H5Pget_layout(creation)) != H5D_CHUNKED) {
        return;
    }
    int filters = (int)hdf_check(hdf, H5Pget_nfilters(creation));
    bool summed = filters == 1 && H5Pget_filter2(creation, 0, NULL, NULL, NULL, 0, NULL, NULL) ==
                                      H5Z_FILTER_FLETCHER32;
    stored->lacks_filter = !summed && hdf_check(hdf, H5Pall_filters_avail(creation)) == 0;
    if (filters == summed &&
        hdf_check(hdf, H5Pget_chunk(creation, H5S_MAX_RANK, stored->chunk)) > 0) {
        stored->chunk_bytes = H5Tget_size(stored->type);
        for (int r = 0; r < stored->sums.rank; r++) {
            stored->chunk_bytes *= stored->chunk[r];
        }
        stored->chunk_bytes += summed ? FLETCHER_BYTES : 0;
    }
}

void stored_open(struct hdf_input *input, hid_t dataset, bool own, struct stored *stored) {
    struct hdf *hdf = &input->hdf;
    *stored = (struct stored){.handle = hdf_check(hdf, dataset), .own = own};
    stored->type = hdf_check(hdf, H5Dget_type(stored->handle));
    hid_t space = hdf_check(hdf, H5Dget_space(stored->handle));
    stored->sums.rank =
        (int)hdf_check(hdf, H5Sget_simple_extent_dims(space, stored->sums.length, NULL));
    hdf_close(hdf, space);
    H5T_class_t class = hdf->failed ? H5T_NO_CLASS : H5Tget_class(stored->type);
    stored->holds_numbers = class == H5T_INTEGER || class == H5T_FLOAT;
    stored->element = hdf->failed || stored->holds_numbers ? 0 : element_size(hdf, stored->type);
    if (stored->holds_numbers) { /* the properties of text would be read from a heap */
        hid_t creation = hdf_check(hdf, H5Dget_create_plist(stored->handle));
        look_at_chunks(hdf, stored, creation);
        hdf_close(hdf, creation);
    }
    stored->sums.text = own ? input_text(input, stored->handle, SUMS_ATTRIBUTE) : NULL;
    hdf_require(hdf, stored->sums.text == NULL || sums_parse(&stored->sums));
}

void stored_close(struct hdf_input *input, struct stored *stored) {
    hdf_close(&input->hdf, stored->type);
    hdf_close(&input->hdf, stored->handle);
    free(stored->sums.text);
    *stored = (struct stored){0};
}

/* Moves `at` on by `step` within a box, the last axis fastest. False once it has been through. */
static bool advance(int rank, hsize_t *at, const hsize_t *step, const hsize_t *first,
                    const hsize_t *end) {
    for (int r = rank - 1; r >= 0; r--) {
        at[r] += step[r];
        if (at[r] < end[r]) {
            return true;
        }
        at[r] = first[r];
    }
    return false;
}

/* HDF5 takes a chunk's size from the index, and reads past the chunk's end if that is wrong.
 * Returns whether all chunks of the box were written. */
static bool check_chunks(struct hdf *hdf, const struct stored *stored, const struct box *box) {
    if (hdf->failed || stored->chunk_bytes == 0) {
        return true;
    }
    hsize_t at[H5S_MAX_RANK];
    hsize_t first[H5S_MAX_RANK];
    hsize_t end[H5S_MAX_RANK];
    for (int r = 0; r < stored->sums.rank; r++) {
        at[r] = first[r] = box->corner[r] - box->corner[r] % stored->chunk[r];
        end[r] = box->corner[r] + box->count[r];
    }
    bool all_written = true;
    do {
        struct hdf own = {0}; /* some versions fail for a chunk that was never written */
        hsize_t bytes = 0;
        hdf_check(&own, H5Dget_chunk_storage_size(stored->handle, at, &bytes));
        *hdf = hdf_system_failed(&own) ? own : *hdf;
        hdf_require(hdf, bytes == 0 || bytes == stored->chunk_bytes);
        all_written &= bytes > 0;
    } while (!hdf->failed && advance(stored->sums.rank, at, stored->chunk, first, end));
    return all_written;
}

/* False if it was not read. That alone is no sign of damage to a user's dataset: HDF5 cannot read
 * some sound ones, such as text with a fill value and unwritten chunks. */
static bool read_box(struct hdf_input *input, const struct stored *stored, hid_t type,
                     const struct box *box, void *values) {
    struct hdf *hdf = &input->hdf;
    struct hdf reading = *hdf;
    if (!reading.failed && stored->lacks_filter) {
        reading = (struct hdf){true, stored->own ? ENOPKG : 0};
    }
    /* HDF5's checksum is slow, so it is skipped for the doubles that have fourroll's. */
    bool summed = stored->sums.text != NULL && type == H5T_NATIVE_DOUBLE;
    hdf_move_box(&reading, stored->handle, type, summed ? input->unchecked : input->checked, box,
                 NULL, values);
    *hdf = stored->own || hdf_system_failed(&reading) ? reading : *hdf;
    return !reading.failed;
}

bool stored_read(struct hdf_input *input, const struct stored *stored, hid_t type,
                 const struct box *box, void *values) {
    bool all_written = check_chunks(&input->hdf, stored, box);
    (void)read_box(input, stored, type, box, values);
    return all_written;
}

static bool sum_slab(struct hdf_input *input, const struct stored *stored, const struct box *slab,
                     size_t values, struct block_sum *sum) {
    size_t element = stored->element;
    size_t size = values * (element > 0 ? sizeof(struct heap_reference) : sizeof(double));
    (void)check_chunks(&input->hdf, stored, slab);
    /* Without a fill value, HDF5 does not touch the place of what was never written. */
    if (!hdf_reserve(&input->hdf, &input->values, size) ||
        !read_box(input, stored, element > 0 ? input->reference_type : H5T_NATIVE_DOUBLE, slab,
                  memset(input->values.data, 0, size))) {
        return false;
    }
    sum_numbers(sum, input->values.data, element == 0 ? values : 0);
    for (size_t n = 0; element > 0 && n < values && !input->hdf.failed; n++) {
        const char *bytes = find_value(input, n, element);
        size_t elements = ((struct heap_reference *)input->values.data)[n].count;
        sum_text(sum, bytes, bytes != NULL ? elements * element : 0);
    }
    return !input->hdf.failed;
}

uint64_t stored_sum(struct hdf_input *input, const struct stored *stored) {
    static const hsize_t origin[H5S_MAX_RANK];
    const hsize_t *length = stored->sums.length;
    hsize_t most[H5S_MAX_RANK] = {0};
    hsize_t room = SLAB_VALUES;
    double values = 1;
    for (int r = stored->sums.rank - 1; r >= 0; r--) {
        most[r] = length[r] < room ? length[r] : room;
        room = length[r] > 0 && length[r] < room ? room / length[r] : 1;
        values *= (double)length[r];
    }
    bool is_dense = (stored->own && (stored->sums.text != NULL || values <= SLAB_VALUES)) ||
                    values < 1000 * (double)H5Dget_storage_size(stored->handle);
    bool worth_reading = is_dense && values > 0 && (stored->element > 0 || stored->holds_numbers);
    struct block_sum sum = {0};
    struct box slab = {.rank = stored->sums.rank};
    do {
        if (!worth_reading ||
            !sum_slab(input, stored, &slab, box_place(&slab, length, most), &sum)) {
            return 0;
        }
    } while (advance(slab.rank, slab.corner, most, origin, length));
    return sum.value;
}
