#include "store/input.h"

#include <stdio.h>
#include <stdlib.h>

enum { SLAB_VALUES = 1 << 19 };

void input_open(struct hdf_input *input, const char *path) {
    *input = (struct hdf_input){.file = H5I_INVALID_HID};
    struct hdf *hdf = &input->hdf;
    hid_t access = hdf_file_access(hdf);
    input->file = hdf_check(hdf, H5Fopen(path, H5F_ACC_RDONLY, access));
    hdf_close(hdf, access);
    heap_open(hdf, input->file, &input->heap);
    input->transfer[0] = hdf_transfer(hdf);
    input->transfer[1] = hdf_transfer(hdf);
    hdf_check(hdf, H5Pset_edc_check(input->transfer[0], H5Z_DISABLE_EDC));
}

void input_close(struct hdf_input *input) {
    heap_close(&input->hdf, &input->heap);
    hdf_close(&input->hdf, input->transfer[0]);
    hdf_close(&input->hdf, input->transfer[1]);
    hdf_close(&input->hdf, input->file);
    free(input->values.data);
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
    if (hdf_check(hdf, asprintf(&path, "%s%s%s", walk->path, walk->above ? "/" : "", name)) < 0) {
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

void input_visit(struct hdf_input *input, link_visitor *visit, void *context) {
    hid_t root = hdf_check(&input->hdf, H5Gopen2(input->file, "/", H5P_DEFAULT));
    (void)walk_group(&(struct walk){input, visit, context, NULL, "", 0}, root);
    hdf_close(&input->hdf, root);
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

/* As heap_find(), for a value that the library may be about to read too. */
static const char *find_value(struct hdf_input *input, size_t index, size_t element) {
    struct heap_reference reference = ((struct heap_reference *)input->values.data)[index];
    const char *bytes = heap_find(&input->hdf, &input->heap, reference, reference.count * element);
    return hdf_require(&input->hdf, reference.address == 0 || input->heap.whole) ? bytes : NULL;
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
        hdf_check(hdf, H5Aread(made.handle, input->heap.reference_type, input->values.data));
    }
    return made;
}

static void close_attribute(struct hdf_input *input, struct attribute attribute) {
    hdf_close(&input->hdf, attribute.type);
    hdf_close(&input->hdf, attribute.handle);
}

/* The library does not read the heap here, so damage elsewhere in that does no harm. */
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
        bytes = heap_find(hdf, &input->heap, reference, size = reference.count);
    } else if (is_text && hdf_reserve(hdf, &input->values, size) &&
               hdf_check(hdf, H5Aread(attribute.handle, attribute.type, input->values.data)) >= 0) {
        bytes = input->values.data;
    }
    char *text = bytes != NULL ? strndup(bytes, size) : NULL;
    hdf_check(hdf, bytes != NULL && text == NULL ? -1 : 0);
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
            hdf_check(hdf, H5Rget_obj_type2(object, H5R_OBJECT, &scale, &(H5O_type_t){0}));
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
    int filters = (int)hdf_check(hdf, H5Pget_nfilters(creation));
    bool summed = filters == 1 && H5Pget_filter2(creation, 0, NULL, NULL, NULL, 0, NULL, NULL) ==
                                      H5Z_FILTER_FLETCHER32;
    stored->lacks_filter = !summed && hdf_check(hdf, H5Pall_filters_avail(creation)) == 0;
    if (H5Pget_layout(creation) == H5D_CHUNKED && filters == summed &&
        hdf_check(hdf, H5Pget_chunk(creation, H5S_MAX_RANK, stored->chunk)) > 0) {
        stored->chunk_bytes = H5Tget_size(stored->type);
        for (int r = 0; r < stored->sums.rank; r++) {
            stored->chunk_bytes *= stored->chunk[r];
        }
        stored->chunk_bytes += summed ? FLETCHER_BYTES : 0;
    }
}

bool stored_holds_numbers(const struct stored *stored) {
    H5T_class_t class = H5Tget_class(stored->type);
    return class == H5T_INTEGER || class == H5T_FLOAT;
}

void stored_open(struct hdf_input *input, hid_t place, const char *path, bool own,
                 struct stored *stored) {
    struct hdf *hdf = &input->hdf;
    errno = 0;
    *stored =
        (struct stored){.handle = hdf_check(hdf, H5Dopen2(place, path, H5P_DEFAULT)), .own = own};
    stored->type = hdf_check(hdf, H5Dget_type(stored->handle));
    hid_t space = hdf_check(hdf, H5Dget_space(stored->handle));
    stored->sums.rank =
        (int)hdf_check(hdf, H5Sget_simple_extent_dims(space, stored->sums.length, NULL));
    hdf_close(hdf, space);
    if (!hdf->failed && stored_holds_numbers(stored)) { /* for text this would read a heap */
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
    *stored = (struct stored){.handle = H5I_INVALID_HID, .type = H5I_INVALID_HID};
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

/* The library takes a chunk's size from the index, and then reads past its end if that is wrong. */
static bool check_chunks(struct hdf *hdf, const struct stored *stored, const hsize_t *corner,
                         const hsize_t *count) {
    if (hdf->failed || stored->chunk_bytes == 0) {
        return true;
    }
    hsize_t at[H5S_MAX_RANK];
    hsize_t first[H5S_MAX_RANK];
    hsize_t end[H5S_MAX_RANK];
    for (int r = 0; r < stored->sums.rank; r++) {
        at[r] = first[r] = corner[r] - corner[r] % stored->chunk[r];
        end[r] = corner[r] + count[r];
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
                     const hsize_t *corner, const hsize_t *count, void *values) {
    struct hdf *hdf = &input->hdf;
    struct hdf reading = *hdf;
    if (!reading.failed && stored->lacks_filter) {
        reading = (struct hdf){true, stored->own ? ENOPKG : 0};
    }
    struct box box = hdf_select(&reading, stored->handle, stored->sums.rank, corner, count);
    if (!reading.failed) {
        hdf_check(&reading, H5Dread(stored->handle, type, box.in_memory, box.in_file,
                                    input->transfer[stored->sums.text == NULL], values));
    }
    hdf_close(&reading, box.in_file);
    hdf_close(&reading, box.in_memory);
    *hdf = stored->own || hdf_system_failed(&reading) ? reading : *hdf;
    return !reading.failed;
}

bool stored_read(struct hdf_input *input, const struct stored *stored, const hsize_t *corner,
                 const hsize_t *count, double *values) {
    bool all_written = check_chunks(&input->hdf, stored, corner, count);
    (void)read_box(input, stored, H5T_NATIVE_DOUBLE, corner, count, values);
    return all_written;
}

static bool sum_slab(struct hdf_input *input, const struct stored *stored, size_t element,
                     const hsize_t *corner, const hsize_t *slab, struct block_sum *sum) {
    hsize_t count[H5S_MAX_RANK];
    size_t values = 1;
    for (int r = 0; r < stored->sums.rank; r++) {
        hsize_t left = stored->sums.length[r] - corner[r];
        values *= count[r] = left < slab[r] ? left : slab[r];
    }
    size_t size = values * (element > 0 ? sizeof(struct heap_reference) : sizeof(double));
    (void)check_chunks(&input->hdf, stored, corner, count);
    /* Without a fill value, HDF5 does not touch the place of what was never written. */
    if (!hdf_reserve(&input->hdf, &input->values, size) ||
        !read_box(input, stored, element > 0 ? input->heap.reference_type : H5T_NATIVE_DOUBLE,
                  corner, count, memset(input->values.data, 0, size))) {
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

bool stored_holds_text(struct hdf_input *input, const struct stored *stored) {
    return !input->hdf.failed && element_size(&input->hdf, stored->type) > 0;
}

uint64_t stored_sum(struct hdf_input *input, const struct stored *stored) {
    static const hsize_t origin[H5S_MAX_RANK];
    hsize_t slab[H5S_MAX_RANK] = {0};
    hsize_t room = SLAB_VALUES;
    double values = 1;
    for (int r = stored->sums.rank - 1; r >= 0; r--) {
        hsize_t length = stored->sums.length[r];
        slab[r] = length < room ? length : room;
        room = length > 0 && length < room ? room / length : 1;
        values *= (double)length;
    }
    size_t element = input->hdf.failed ? 0 : element_size(&input->hdf, stored->type);
    bool is_dense = (stored->own && (stored->sums.text != NULL || values <= SLAB_VALUES)) ||
                    values < 1000 * (double)H5Dget_storage_size(stored->handle);
    bool worth_reading = is_dense && values > 0 && (element > 0 || stored_holds_numbers(stored));
    struct block_sum sum = {0};
    hsize_t corner[H5S_MAX_RANK] = {0};
    do {
        if (!worth_reading || !sum_slab(input, stored, element, corner, slab, &sum)) {
            return 0;
        }
    } while (advance(stored->sums.rank, corner, slab, origin, stored->sums.length));
    return sum.value;
}
