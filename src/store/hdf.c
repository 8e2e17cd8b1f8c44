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

void *hdf_allocated(struct hdf *hdf, void *memory) {
    hdf_check(hdf, memory != NULL ? 0 : -1);
    return memory;
}

/* HDF5 leaves ENOENT and EINVAL in errno when it looks for plug-ins and links. */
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

bool hdf_forgive(struct hdf *hdf) {
    bool damaged = hdf->failed && !hdf_system_failed(hdf);
    if (damaged) {
        *hdf = (struct hdf){0};
    }
    return damaged;
}

void hdf_close(struct hdf *hdf, hid_t handle) {
    if (handle > 0) {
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
    /* The log driver without a log is the default driver under another name. HDF5 then does not
     * share a file that the calling program has open, whose locking flag may differ and whose cache
     * may be outdated. */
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

/* Text has variable length: Octave could read fixed-length text, but h5netcdf would return it as
 * bytes. */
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

void hdf_move_box(struct hdf *hdf, hid_t dataset, hid_t type, hid_t transfer, const struct box *box,
                  const void *written, void *read) {
    hid_t in_memory = H5S_ALL;
    hid_t in_file = H5S_ALL;
    if (!box->whole) {
        in_memory = hdf_check(hdf, H5Screate_simple(box->rank, box->count, NULL));
        in_file = hdf_check(hdf, H5Dget_space(dataset));
        hdf_check(
            hdf, H5Sselect_hyperslab(in_file, H5S_SELECT_SET, box->corner, NULL, box->count, NULL));
    }
    if (!hdf->failed) {
        hdf_check(hdf, read != NULL
                           ? H5Dread(dataset, type, in_memory, in_file, transfer, read)
                           : H5Dwrite(dataset, type, in_memory, in_file, transfer, written));
    }
    hdf_close(hdf, in_file);
    hdf_close(hdf, in_memory);
}

size_t box_place(struct box *box, const hsize_t *length, const hsize_t *most) {
    size_t values = 1;
    box->whole = true;
    for (int r = 0; r < box->rank; r++) {
        hsize_t left = length[r] - box->corner[r];
        values *= box->count[r] = left < most[r] ? left : most[r];
        box->whole &= box->count[r] == length[r];
    }
    return values;
}

void hdf_set_attribute(struct hdf *hdf, hid_t object, const char *name, hid_t type, hsize_t count,
                       const void *values) {
    hid_t space = hdf_check(hdf, H5Screate_simple(count > 0, &count, NULL));
    hid_t attribute =
        hdf_check(hdf, H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    hdf_check(hdf, H5Awrite(attribute, type, values));
    hdf_close(hdf, attribute);
    hdf_close(hdf, space);
}

void hdf_keep_order(struct hdf *hdf, hid_t creation) {
    hdf_check(hdf,
              H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
    hdf_check(hdf, H5Pset_obj_track_times(creation, false));
}

hid_t hdf_link_properties(struct hdf *hdf) {
    hid_t link = hdf_check(hdf, H5Pcreate(H5P_LINK_CREATE));
    hdf_check(hdf, H5Pset_char_encoding(link, H5T_CSET_UTF8));
    return link;
}

hid_t hdf_create_group(struct hdf *hdf, hid_t file, const char *path) {
    hid_t link = hdf_link_properties(hdf);
    hid_t creation = hdf_check(hdf, H5Pcreate(H5P_GROUP_CREATE));
    hdf_keep_order(hdf, creation);
    hid_t group = hdf_check(hdf, H5Gcreate2(file, path, link, creation, H5P_DEFAULT));
    hdf_close(hdf, creation);
    hdf_close(hdf, link);
    return group;
}
