#include "store/group.h"

#include <hdf5_hl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { COMPACT_VALUES = 1024, CHUNK_VALUES = 1 << 19 };

void keep_order(struct hdf *hdf, hid_t creation) {
    hdf_check(hdf,
              H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
    hdf_check(hdf, H5Pset_obj_track_times(creation, false));
}

static void put_attribute(struct hdf *hdf, hid_t object, const char *name, hid_t type, hid_t space,
                          const void *value) {
    hid_t attribute =
        hdf_check(hdf, H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    hdf_check(hdf, H5Awrite(attribute, type, value));
    hdf_close(hdf, attribute);
}

void set_list(struct hdf *hdf, hid_t object, const char *name, hid_t type, hsize_t count,
              const void *values) {
    hid_t space = hdf_check(hdf, H5Screate_simple(count > 0, &count, NULL));
    put_attribute(hdf, object, name, type, space, values);
    hdf_close(hdf, space);
}

void set_attribute(struct hdf *hdf, hid_t object, const char *name, hid_t type, const void *value) {
    set_list(hdf, object, name, type, 0, value);
}

void set_text(struct hdf *hdf, hid_t object, const char *name, const char *text) {
    hid_t type = hdf_text_type(hdf);
    set_attribute(hdf, object, name, type, (const void *)&text);
    hdf_close(hdf, type);
}

void set_fixed_text(struct hdf *hdf, hid_t object, const char *name, const char *text) {
    hid_t type = hdf_check(hdf, H5Tcopy(H5T_C_S1));
    hdf_check(hdf, H5Tset_size(type, strlen(text)));
    hdf_check(hdf, H5Tset_strpad(type, H5T_STR_NULLPAD));
    set_attribute(hdf, object, name, type, text);
    hdf_close(hdf, type);
}

static hid_t dataset_creation(struct hdf *hdf, bool filled) {
    hid_t creation = hdf_check(hdf, H5Pcreate(H5P_DATASET_CREATE));
    hdf_check(hdf, H5Pset_obj_track_times(creation, false));
    if (filled) {
        hdf_check(hdf, H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &(double){NAN}));
    }
    return creation;
}

hid_t link_properties(struct hdf *hdf) {
    hid_t link = hdf_check(hdf, H5Pcreate(H5P_LINK_CREATE));
    hdf_check(hdf, H5Pset_char_encoding(link, H5T_CSET_UTF8));
    return link;
}

hid_t create_group(struct hdf *hdf, hid_t file, const char *path) {
    hid_t link = link_properties(hdf);
    hid_t creation = hdf_check(hdf, H5Pcreate(H5P_GROUP_CREATE));
    keep_order(hdf, creation);
    hid_t group = hdf_check(hdf, H5Gcreate2(file, path, link, creation, H5P_DEFAULT));
    hdf_close(hdf, creation);
    hdf_close(hdf, link);
    return group;
}

void group_open(struct group *group, struct hdf *hdf, hid_t file, const struct job *job,
                const struct study *study) {
    *group = (struct group){.hdf = hdf,
                            .handle = hdf_check(hdf, H5Gopen2(file, study->name, H5P_DEFAULT)),
                            .first_id = (int)(study - job->study) * SCALE_COUNT,
                            .compact = is_compact(job)};
    group->text = hdf_text_type(hdf);
    group->scalar = hdf_check(hdf, H5Screate(H5S_SCALAR));
    group->scale_list = hdf_check(hdf, H5Tvlen_create(H5T_STD_REF_OBJ));
    group->transfer = hdf_transfer(hdf);
    for (int filled = 0; filled < 2; filled++) {
        group->in_header[filled] = dataset_creation(hdf, filled);
        hdf_check(hdf, H5Pset_layout(group->in_header[filled], H5D_COMPACT));
    }
}

void group_close(struct group *group) {
    struct hdf *hdf = group->hdf;
    hid_t user = hdf_check(hdf, H5Tcreate(H5T_COMPOUND, sizeof(struct scale_user)));
    hdf_check(hdf,
              H5Tinsert(user, "dataset", offsetof(struct scale_user, dataset), H5T_STD_REF_OBJ));
    hdf_check(hdf,
              H5Tinsert(user, "dimension", offsetof(struct scale_user, dimension), H5T_NATIVE_INT));
    for (int axis = 0; axis < SCALE_COUNT; axis++) {
        if (group->users[axis] > 0) {
            set_list(hdf, group->scale[axis], "REFERENCE_LIST", user, group->users[axis],
                     group->user[axis]);
        }
        if (group->length[axis] > 0) {
            hdf_close(hdf, group->scale[axis]);
        }
    }
    const hid_t handles[] = {user,
                             group->text,
                             group->scalar,
                             group->scale_list,
                             group->transfer,
                             group->in_header[0],
                             group->in_header[1],
                             group->handle};
    for (size_t n = 0; n < sizeof handles / sizeof *handles; n++) {
        hdf_close(hdf, handles[n]);
    }
}

/* Numbers get HDF5's checksum too, for other readers. It copies a chunk whole to check any part, so
 * a large task is cut into several. */
static hid_t choose_layout(const struct group *group, const struct array *array) {
    struct hdf *hdf = group->hdf;
    bool filled = array->chunk != NULL;
    hsize_t chunk[MAX_RANK];
    hsize_t room = CHUNK_VALUES;
    hsize_t count = 1;
    for (int r = array->rank - 1; r >= 0; r--) {
        hsize_t length = group->length[array->axes[r]];
        hsize_t most = filled ? array->chunk[r] : length;
        hsize_t pieces = (most + room - 1) / room;
        chunk[r] = (most + pieces - 1) / pieces;
        room = pieces > 1 ? 1 : room / chunk[r];
        count *= length;
    }
    if (group->compact && count <= COMPACT_VALUES) {
        hdf_check(hdf, H5Iinc_ref(group->in_header[filled]));
        return group->in_header[filled];
    }
    hid_t creation = dataset_creation(hdf, filled);
    if (H5Tget_class(array->type) != H5T_STRING) {
        hdf_check(hdf, H5Pset_chunk(creation, array->rank, chunk));
        hdf_check(hdf, H5Pset_fletcher32(creation));
    }
    return creation;
}

static hid_t create_dataset(struct group *group, const struct array *array, hobj_ref_t *reference) {
    struct hdf *hdf = group->hdf;
    if (hdf->failed) {
        return H5I_INVALID_HID;
    }
    hsize_t lengths[MAX_RANK];
    for (int r = 0; r < array->rank; r++) {
        lengths[r] = group->length[array->axes[r]];
    }
    hid_t space = hdf_check(hdf, H5Screate_simple(array->rank, lengths, NULL));
    hid_t creation = choose_layout(group, array);
    hid_t dataset = hdf_check(hdf, H5Dcreate2(group->handle, array->name, array->type, space,
                                              H5P_DEFAULT, creation, H5P_DEFAULT));
    put_attribute(hdf, dataset, "long_name", group->text, group->scalar,
                  (const void *)&array->long_name);
    hdf_check(hdf, H5Rcreate(reference, dataset, ".", H5R_OBJECT, -1));
    hdf_close(hdf, creation);
    hdf_close(hdf, space);
    return dataset;
}

/* As one block. */
static void write_all(struct group *group, const struct array *array, hid_t dataset,
                      const void *values) {
    struct hdf *hdf = group->hdf;
    bool is_text = array->type == group->text;
    hdf_check(hdf, H5Dwrite(dataset, is_text ? group->text : H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL,
                            group->transfer, values));
    struct block_sums sums = {.rank = array->rank};
    size_t count = 1;
    for (int r = 0; r < array->rank; r++) {
        count *= sums.length[r] = sums.block[r] = group->length[array->axes[r]];
    }
    struct block_sum sum = {0};
    sum_numbers(&sum, values, is_text ? 0 : count);
    for (const char *const *text = values; is_text && count-- > 0; text++) {
        sum_text(&sum, *text, strlen(*text));
    }
    if (hdf_check(hdf, sums_create(&sums) ? 0 : -1) >= 0) {
        sums_put(&sums, (hsize_t[MAX_RANK]){0}, sum.value);
        set_fixed_text(hdf, dataset, SUMS_ATTRIBUTE, sums.text);
    }
    free(sums.text);
}

void group_add_scale(struct group *group, const struct array *array, size_t length,
                     const double *values) {
    int axis = array->axes[0];
    char no_coordinate[80];
    (void)snprintf(no_coordinate, sizeof no_coordinate,
                   "This is a netCDF dimension but not a netCDF variable.%10zu", length);
    group->length[axis] = length;
    hid_t scale = group->scale[axis] = create_dataset(group, array, &group->reference[axis]);
    if (values != NULL) {
        write_all(group, array, scale, values);
    }
    hdf_check(group->hdf, H5DSset_scale(scale, values != NULL ? array->name : no_coordinate));
    put_attribute(group->hdf, scale, AXIS_ID_ATTRIBUTE, H5T_NATIVE_INT, group->scalar,
                  &(int){group->first_id + axis});
}

/* H5DSattach_scale() would write both lists anew for each axis of each array. */
hid_t group_add_array(struct group *group, const struct array *array) {
    hobj_ref_t reference = 0;
    hid_t dataset = create_dataset(group, array, &reference);
    hvl_t scales[MAX_RANK];
    for (int r = 0; r < array->rank; r++) {
        int axis = array->axes[r];
        scales[r] = (hvl_t){1, &group->reference[axis]};
        struct scale_user *user = &group->user[axis][group->users[axis]++];
        user->dataset = reference;
        user->dimension = r;
    }
    set_list(group->hdf, dataset, "DIMENSION_LIST", group->scale_list, (hsize_t)array->rank,
             scales);
    return dataset;
}

void group_put_array(struct group *group, const struct array *array, const void *values) {
    hid_t dataset = group_add_array(group, array);
    write_all(group, array, dataset, values);
    hdf_close(group->hdf, dataset);
}
