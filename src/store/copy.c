#include "store/copy.h"

#include "store/group.h"

#include <stdlib.h>

/* An attribute's or a dataset's values, in memory. */
struct transit {
    hid_t type, space;
    void *values;
};

/* It takes the two handles. A reference would point into the old file, so it fails. */
static struct transit transit_begin(struct hdf *hdf, hid_t stored_type, hid_t space) {
    struct transit made = {hdf_check(hdf, H5Tcopy(stored_type)), space, NULL};
    hssize_t count = hdf_check(hdf, H5Sget_simple_extent_npoints(space));
    if (hdf_require(hdf, H5Tdetect_class(made.type, H5T_REFERENCE) <= 0)) {
        made.values = calloc((size_t)count + 1, H5Tget_size(made.type));
        hdf_check(hdf, made.values != NULL ? 0 : -1);
    }
    hdf_close(hdf, stored_type);
    return made;
}

static void transit_end(struct hdf *hdf, struct transit transit) {
    if (transit.values != NULL) {
        hdf_check(hdf, H5Dvlen_reclaim(transit.type, transit.space, H5P_DEFAULT, transit.values));
    }
    free(transit.values);
    hdf_close(hdf, transit.space);
    hdf_close(hdf, transit.type);
}

void copy_attribute(struct hdf_input *from, hid_t object, hid_t target, const char *name) {
    struct hdf *hdf = &from->hdf;
    hid_t old = hdf_check(hdf, H5Aopen(object, name, H5P_DEFAULT));
    hid_t type = hdf_check(hdf, H5Aget_type(old));
    struct transit transit = transit_begin(hdf, type, hdf_check(hdf, H5Aget_space(old)));
    if (input_check_attribute(from, object, name) &&
        hdf_check(hdf, H5Aread(old, transit.type, transit.values)) >= 0) {
        if (H5Aexists(target, name) > 0) {
            hdf_check(hdf, H5Adelete(target, name));
        }
        hid_t made = hdf_check(
            hdf, H5Acreate2(target, name, transit.type, transit.space, H5P_DEFAULT, H5P_DEFAULT));
        hdf_check(hdf, H5Awrite(made, transit.type, transit.values));
        hdf_close(hdf, made);
    }
    transit_end(hdf, transit);
    hdf_close(hdf, old);
}

/* A group above `path` may be missing, if the new job no longer has that study. */
static void ensure_parent(struct hdf *hdf, hid_t file, const char *path) {
    const char *slash = strrchr(path, '/');
    char *parent = slash != NULL ? strndup(path, (size_t)(slash - path)) : NULL;
    if (slash != NULL) {
        hdf_close(hdf, parent != NULL ? ensure_group(hdf, file, parent) : hdf_check(hdf, -1));
    }
    free(parent);
}

hid_t ensure_group(struct hdf *hdf, hid_t file, const char *path) {
    if (strcmp(path, ".") == 0 || H5Lexists(file, path, H5P_DEFAULT) > 0) {
        return hdf_check(hdf, H5Gopen2(file, path, H5P_DEFAULT));
    }
    ensure_parent(hdf, file, path);
    return create_group(hdf, file, path);
}

/* H5Ocopy() would leave a fill value of variable length pointing into the old file. */
static bool needs_rewriting(struct hdf *hdf, const struct stored *old, hid_t creation) {
    H5D_fill_value_t fill = H5D_FILL_VALUE_DEFAULT;
    hdf_check(hdf, H5Pfill_value_defined(creation, &fill));
    return fill == H5D_FILL_VALUE_USER_DEFINED && !stored_holds_numbers(old);
}

static void rewrite(struct hdf *hdf, hid_t old, hid_t creation, hid_t to, const char *name,
                    hid_t link) {
    hid_t type = hdf_check(hdf, H5Dget_type(old));
    struct transit transit = transit_begin(hdf, type, hdf_check(hdf, H5Dget_space(old)));
    if (!hdf->failed && hdf_check(hdf, H5Dread(old, transit.type, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                                               transit.values)) >= 0) {
        hid_t made = hdf_check(
            hdf, H5Dcreate2(to, name, transit.type, transit.space, link, creation, H5P_DEFAULT));
        hdf_check(hdf, H5Dwrite(made, transit.type, H5S_ALL, H5S_ALL, H5P_DEFAULT, transit.values));
        hdf_close(hdf, made);
    }
    transit_end(hdf, transit);
}

/* Returns whether it is left to H5Ocopy(), which keeps chunks as they are, whatever their filter.
 */
static bool prepare_dataset(struct hdf_input *from, const char *path, hid_t to, const char *name,
                            hid_t link, uint64_t *sum) {
    struct hdf *hdf = &from->hdf;
    struct stored old;
    stored_open(from, from->file, path, false, &old);
    *sum = stored_sum(from, &old);
    bool unchecked_text =
        *sum == 0 && stored_holds_text(from, &old) && H5Dget_storage_size(old.handle) > 0;
    bool rewritten = false;
    if (hdf_require(hdf, !unchecked_text && H5Tdetect_class(old.type, H5T_REFERENCE) <= 0)) {
        hid_t creation = hdf_check(hdf, H5Dget_create_plist(old.handle));
        rewritten = needs_rewriting(hdf, &old, creation);
        if (rewritten) {
            rewrite(hdf, old.handle, creation, to, name, link);
        }
        hdf_close(hdf, creation);
    }
    stored_close(from, &old);
    return !rewritten && !hdf->failed;
}

uint64_t copy_object(struct hdf_input *from, const char *path, hid_t to, const char *name) {
    struct hdf *hdf = &from->hdf;
    uint64_t sum = 0;
    hid_t link = link_properties(hdf);
    hid_t object = hdf_check(hdf, H5Oopen(from->file, path, H5P_DEFAULT));
    ensure_parent(hdf, to, name);
    if (H5Iget_type(object) == H5I_DATATYPE || prepare_dataset(from, path, to, name, link, &sum)) {
        hid_t how = hdf_check(hdf, H5Pcreate(H5P_OBJECT_COPY));
        hdf_check(hdf, H5Pset_copy_object(how, H5O_COPY_WITHOUT_ATTR_FLAG));
        hdf_check(hdf, H5Ocopy(from->file, path, to, name, how, link));
        hdf_close(hdf, how);
    }
    hdf_close(hdf, object);
    hdf_close(hdf, link);
    return sum;
}

void copy_link(struct hdf_input *from, const char *path, const H5L_info_t *info, hid_t to,
               const char *name) {
    struct hdf *hdf = &from->hdf;
    char value[2 * PATH_MAX] = "";
    const char *file = NULL;
    const char *target = NULL;
    hid_t link = link_properties(hdf);
    ensure_parent(hdf, to, name);
    hdf_check(hdf, H5Lget_val(from->file, path, value, sizeof value - 1, H5P_DEFAULT));
    bool whole = hdf_require(hdf, info->u.val_size < sizeof value);
    if (whole && info->type == H5L_TYPE_SOFT) {
        hdf_check(hdf, H5Lcreate_soft(value, to, name, link, H5P_DEFAULT));
    } else if (whole && hdf_check(hdf, H5Lunpack_elink_val(value, info->u.val_size, NULL, &file,
                                                           &target)) >= 0) {
        hdf_check(hdf, H5Lcreate_external(file, target, to, name, link, H5P_DEFAULT));
    }
    hdf_close(hdf, link);
}
