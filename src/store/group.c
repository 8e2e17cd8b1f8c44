#include "store/group.h"

#include <hdf5_hl.h>
#include <math.h>

void keep_order(struct hdf *hdf, hid_t creation) {
    hdf_check(hdf,
              H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
    hdf_check(hdf, H5Pset_obj_track_times(creation, false));
}

void set_attribute(struct hdf *hdf, hid_t object, const char *name, hid_t type, const void *value) {
    hid_t space = hdf_check(hdf, H5Screate(H5S_SCALAR));
    hid_t attribute =
        hdf_check(hdf, H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    hdf_check(hdf, H5Awrite(attribute, type, value));
    hdf_close(hdf, attribute);
    hdf_close(hdf, space);
}

void set_text(struct hdf *hdf, hid_t object, const char *name, const char *text) {
    hid_t type = hdf_text_type(hdf);
    set_attribute(hdf, object, name, type, (const void *)&text);
    hdf_close(hdf, type);
}

struct group group_create(struct hdf *hdf, hid_t file, const char *name) {
    hid_t link = hdf_check(hdf, H5Pcreate(H5P_LINK_CREATE));
    hdf_check(hdf, H5Pset_char_encoding(link, H5T_CSET_UTF8));
    hid_t creation = hdf_check(hdf, H5Pcreate(H5P_GROUP_CREATE));
    keep_order(hdf, creation);
    hid_t handle = hdf_check(hdf, H5Gcreate2(file, name, link, creation, H5P_DEFAULT));
    hdf_close(hdf, creation);
    hdf_close(hdf, link);
    return (struct group){.hdf = hdf, .handle = handle};
}

void group_close(struct group *group) {
    for (int axis = 0; axis < SCALE_COUNT; axis++) {
        if (group->length[axis] > 0) {
            hdf_close(group->hdf, group->scale[axis]);
        }
    }
    hdf_close(group->hdf, group->handle);
}

static hid_t create_dataset(struct group *group, const struct array *array) {
    struct hdf *hdf = group->hdf;
    if (hdf->failed) {
        return H5I_INVALID_HID;
    }
    hsize_t lengths[MAX_RANK];
    for (int r = 0; r < array->rank; r++) {
        lengths[r] = group->length[array->axes[r]];
    }
    hid_t space = hdf_check(hdf, H5Screate_simple(array->rank, lengths, NULL));
    hid_t creation = hdf_check(hdf, H5Pcreate(H5P_DATASET_CREATE));
    hdf_check(hdf, H5Pset_obj_track_times(creation, false));
    if (array->chunk != NULL) {
        hdf_check(hdf, H5Pset_chunk(creation, array->rank, array->chunk));
        hdf_check(hdf, H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &(double){NAN}));
    }
    hid_t dataset = hdf_check(hdf, H5Dcreate2(group->handle, array->name, array->type, space,
                                              H5P_DEFAULT, creation, H5P_DEFAULT));
    set_text(hdf, dataset, "long_name", array->long_name);
    hdf_close(hdf, creation);
    hdf_close(hdf, space);
    return dataset;
}

static void write_all(struct hdf *hdf, hid_t dataset, hid_t in_memory, const void *values) {
    /* By default the library would clear a megabyte to convert a few values. */
    hid_t transfer = hdf_check(hdf, H5Pcreate(H5P_DATASET_XFER));
    hdf_check(hdf, H5Pset_buffer(transfer, 1 << 15, NULL, NULL));
    hdf_check(hdf, H5Dwrite(dataset, in_memory, H5S_ALL, H5S_ALL, transfer, values));
    hdf_close(hdf, transfer);
}

void group_add_scale(struct group *group, const struct array *array, size_t length,
                     const double *values) {
    struct hdf *hdf = group->hdf;
    group->length[array->axes[0]] = length;
    hid_t scale = group->scale[array->axes[0]] = create_dataset(group, array);
    write_all(hdf, scale, H5T_NATIVE_DOUBLE, values);
    hdf_check(hdf, H5DSset_scale(scale, array->name));
}

hid_t group_add_array(struct group *group, const struct array *array) {
    hid_t dataset = create_dataset(group, array);
    for (int r = 0; r < array->rank && !group->hdf->failed; r++) {
        hdf_check(group->hdf, H5DSattach_scale(dataset, group->scale[array->axes[r]], (unsigned)r));
    }
    return dataset;
}

void group_put_array(struct group *group, const struct array *array, hid_t in_memory,
                     const void *values) {
    hid_t dataset = group_add_array(group, array);
    write_all(group->hdf, dataset, in_memory, values);
    hdf_close(group->hdf, dataset);
}
