#include "store/hdf.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#if !H5_VERSION_GE(1, 10, 2)
#error "HDF5 1.10.2 or later is needed, for H5F_LIBVER_V18"
#endif

#define HAS_LOCKING_PROPERTY                                                                       \
    (H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0)))

/* The library's drivers put errno in their messages. The variable itself may have changed since:
 * after a failed open, newer versions go on to look for plug-ins. */
static herr_t find_cause(unsigned depth, const H5E_error2_t *entry, void *cause) {
    static const char mark[] = "errno = ";
    (void)depth;
    const char *found = entry->desc != NULL ? strstr(entry->desc, mark) : NULL;
    if (found != NULL) {
        *(int *)cause = (int)strtol(found + strlen(mark), NULL, 10);
    }
    return found != NULL;
}

hid_t hdf_check(struct hdf *hdf, hid_t result) {
    if (result < 0 && !hdf->failed) {
        *hdf = (struct hdf){true, errno};
        (void)H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, find_cause,
                       &hdf->cause); /* else errno stands */
    }
    errno = 0;
    return result;
}

bool hdf_require(struct hdf *hdf, bool condition) {
    if (!condition && !hdf->failed) {
        *hdf = (struct hdf){.failed = true};
    }
    return !hdf->failed;
}

bool hdf_reserve(struct hdf *hdf, struct buffer *buffer, size_t bytes) {
    if (!hdf->failed && buffer_reserve(buffer, bytes, &(struct error){""}) != OUTCOME_OK) {
        *hdf = (struct hdf){true, ENOMEM};
    }
    return !hdf->failed;
}

/* The library leaves these two behind when it looks for plug-ins and links. */
bool hdf_system_failed(const struct hdf *hdf) {
    return hdf->failed && hdf->cause != 0 && hdf->cause != ENOENT && hdf->cause != EINVAL;
}

enum outcome hdf_outcome(const struct hdf *hdf, const char *verb, const char *path,
                         struct error *error) {
    if (!hdf->failed) {
        return OUTCOME_OK;
    }
    if (hdf->cause == EWOULDBLOCK) {
        return fail(error, OUTCOME_FAILED,
                    "cannot %s %s: another program has locked it. Close that, or unset "
                    "HDF5_USE_FILE_LOCKING",
                    verb, path);
    }
    if (hdf->cause == ENOPKG) {
        return fail(error, OUTCOME_FAILED,
                    "cannot %s %s: it was compressed with a filter that this HDF5 lacks. Set "
                    "HDF5_PLUGIN_PATH, or unpack it with 'h5repack -f NONE'",
                    verb, path);
    }
    return fail(error, OUTCOME_FAILED, "cannot %s %s: %s", verb, path,
                hdf->cause != 0 ? strerror(hdf->cause) : "it is damaged or incomplete");
}

void hdf_close(struct hdf *hdf, hid_t handle) {
    if (handle >= 0) {
        hdf_check(hdf, H5Idec_ref(handle));
    }
}

/* Each object is visited once. By default the library would keep thousands of them, at a hundred
 * times their size in the file. */
static void keep_few_objects(struct hdf *hdf, hid_t access) {
    H5AC_cache_config_t cache = {.version = H5AC__CURR_CACHE_CONFIG_VERSION};
    hdf_check(hdf, H5Pget_mdc_config(access, &cache));
    cache.set_initial_size = true;
    cache.initial_size = cache.min_size = cache.max_size = 1 << 17;
    hdf_check(hdf, H5Pset_mdc_config(access, &cache));
}

/* HDF5's locks are off: files never change once they have their name, and some file systems refuse
 * locks. A user's HDF5_USE_FILE_LOCKING has the last word. */
hid_t hdf_file_access(struct hdf *hdf) {
#if !HAS_LOCKING_PROPERTY
    hdf_check(hdf, setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0));
#endif
    /* The library's exit handler crashes on a file that could not be closed. This call fails only
     * if it has been made before. */
    (void)H5dont_atexit();
    hdf_check(hdf, H5Eset_auto2(H5E_DEFAULT, NULL, NULL));
    hid_t access = hdf_check(hdf, H5Pcreate(H5P_FILE_ACCESS));
    /* Without a log this is the plain driver under another name. So a file that the caller has open
     * is not shared with us, which would fail on its locking flag, or give its outdated cache. */
    hdf_check(hdf, H5Pset_fapl_log(access, NULL, 0, 0));
    /* Whole chunks are moved at a time, so a cache would only take memory. */
    hdf_check(hdf, H5Pset_cache(access, 0, 0, 0, 1));
    keep_few_objects(hdf, access);
#if HAS_LOCKING_PROPERTY
    hdf_check(hdf, H5Pset_file_locking(access, false, true));
#endif
    return access;
}

hid_t hdf_transfer(struct hdf *hdf) {
    /* By default the library would clear a megabyte to convert a few values. */
    hid_t transfer = hdf_check(hdf, H5Pcreate(H5P_DATASET_XFER));
    hdf_check(hdf, H5Pset_buffer(transfer, 1 << 15, NULL, NULL));
    return transfer;
}

hid_t hdf_text_type(struct hdf *hdf) {
    hid_t type = hdf_check(hdf, H5Tcopy(H5T_C_S1));
    hdf_check(hdf, H5Tset_size(type, H5T_VARIABLE));
    hdf_check(hdf, H5Tset_cset(type, H5T_CSET_UTF8));
    return type;
}

bool hdf_read_attribute(struct hdf *hdf, hid_t object, const char *name, hid_t type, void *value) {
    struct hdf own = {0};
    errno = 0;
    hid_t attribute = hdf_check(&own, H5Aopen(object, name, H5P_DEFAULT));
    hid_t space = hdf_check(&own, H5Aget_space(attribute));
    bool read = H5Sget_simple_extent_npoints(space) == 1 &&
                hdf_check(&own, H5Aread(attribute, type, value)) >= 0;
    hdf_close(&own, space);
    hdf_close(&own, attribute);
    if (hdf_system_failed(&own) && !hdf->failed) {
        *hdf = own;
    }
    return read;
}

int hdf_dimensions(const struct shape *shape, enum dataset dataset, const size_t tasks[TASK_RANK],
                   hsize_t lengths[MAX_RANK]) {
    const struct dataset_info *info = &dataset_table[dataset];
    int leading = info->per_set ? 1 : TASK_RANK;
    for (int r = 0; r < leading + info->rank; r++) {
        lengths[r] = r < leading ? tasks[r] : shape->axis[info->axes[r - leading]];
    }
    return leading + info->rank;
}

size_t hdf_chunk_box(const struct shape *shape, enum dataset dataset, const struct chunk *chunk,
                     hsize_t corner[MAX_RANK], hsize_t count[MAX_RANK]) {
    int leading = dataset_table[dataset].per_set ? 1 : TASK_RANK;
    size_t values = 1;
    for (int r = 0, rank = hdf_dimensions(shape, dataset, chunk->count, count); r < rank; r++) {
        corner[r] = r < leading ? chunk->corner[r] : 0;
        values *= count[r];
    }
    return values;
}

struct box hdf_select(struct hdf *hdf, hid_t dataset, int rank, const hsize_t *corner,
                      const hsize_t *count) {
    struct box box = {hdf_check(hdf, H5Screate_simple(rank, count, NULL)),
                      hdf_check(hdf, H5Dget_space(dataset))};
    if (rank > 0) {
        hdf_check(hdf, H5Sselect_hyperslab(box.in_file, H5S_SELECT_SET, corner, NULL, count, NULL));
    }
    return box;
}
