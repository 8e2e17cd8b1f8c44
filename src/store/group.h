/* The labelled arrays and attributes of one HDF5 group, in the form that netCDF readers expect. */
#ifndef FOURROLL_STORE_GROUP_H
#define FOURROLL_STORE_GROUP_H

#include "store/block_sum.h"
#include "store/hdf.h"

/* The axes of task/datasets.h come first. */
enum { SCALE_SET = AXIS_COUNT, SCALE_START, SCALE_SEED, SCALE_PAIR, SCALE_COUNT };

/* netCDF knows an axis by this attribute of its scale. Each study has SCALE_COUNT numbers. */
#define AXIS_ID_ATTRIBUTE "_Netcdf4Dimid"

/* An entry of a scale's attribute REFERENCE_LIST. */
struct scale_user {
    hobj_ref_t dataset;
    int dimension;
};

enum { MAX_ARRAYS = MAX_KEYS + DATASET_COUNT + 8 };

struct group {
    struct hdf *hdf;
    hid_t handle;
    int first_id; /* of its axes, as netCDF numbers those of the whole file */
    bool compact; /* small arrays go into their headers, which is faster and has a checksum too */
    hid_t text, scalar, scale_list, transfer; /* made once, since each costs microseconds */
    hid_t in_header[2]; /* so too the creation of a compact array, without and with a fill value */
    hobj_ref_t reference[SCALE_COUNT];
    struct scale_user user[SCALE_COUNT][MAX_ARRAYS];
    hsize_t users[SCALE_COUNT];
    hid_t scale[SCALE_COUNT];
    hsize_t length[SCALE_COUNT]; /* 0 for an axis that the group lacks */
};

struct array {
    const char *name, *long_name;
    hid_t type; /* in the file */
    int rank;
    int axes[MAX_RANK];
    const hsize_t
        *chunk; /* if given, of doubles; what is never written takes no room and reads as NaN */
};

/* Makes a group or a file list its members in the order of their creation. */
void keep_order(struct hdf *hdf, hid_t creation);

/* New properties for a link whose name is UTF-8. */
hid_t link_properties(struct hdf *hdf);

/* A new group that keeps that order, without which netCDF cannot add to a file. */
hid_t create_group(struct hdf *hdf, hid_t file, const char *path);

/* A list of `count` values, or a scalar if that is 0. */
void set_list(struct hdf *hdf, hid_t object, const char *name, hid_t type, hsize_t count,
              const void *values);
void set_attribute(struct hdf *hdf, hid_t object, const char *name, hid_t type, const void *value);
void set_text(struct hdf *hdf, hid_t object, const char *name, const char *text);

/* Text that is not empty, kept with the attribute itself and not in a heap, which has no checksum.
 */
void set_fixed_text(struct hdf *hdf, hid_t object, const char *name, const char *text);

/* The empty group of one of the job's studies. */
void group_open(struct group *group, struct hdf *hdf, hid_t file, const struct job *job,
                const struct study *study);
void group_close(struct group *group);

/* Adds the axis `array->axes[0]` with its dimension scale. Without `values`, netCDF readers see the
 * axis but no coordinate. */
void group_add_scale(struct group *group, const struct array *array, size_t length,
                     const double *values);

/* The caller closes the dataset. */
hid_t group_add_array(struct group *group, const struct array *array);

/* Adds an array and writes all of it from `values`: doubles, or pointers if its type is
 * `group->text`. */
void group_put_array(struct group *group, const struct array *array, const void *values);

#endif
