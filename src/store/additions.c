#include "store/additions.h"

#include "store/result_reader.h"

#include <hdf5_hl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

/* A scale of several axes cannot have scales attached, so netCDF lists their ids in this. */
#define AXIS_IDS_ATTRIBUTE "_Netcdf4Coordinates"

/* A group, dataset or named type that was copied. */
struct addition {
    char *path, *name; /* in the old file and in the new, without a leading slash */
    H5I_type_t kind;
    uint64_t sum; /* of a dataset */
};

struct copier {
    struct reader *reader;
    struct hdf_input *from;
    struct hdf *hdf; /* that of `from`, for both files */
    hid_t to, link;
    const struct job *job;
    struct buffer additions;
    size_t count;
    char *long_names; /* "/NAME TEXT\n" for each that was found to be as fourroll writes it */
    bool lost;

    /* For the callbacks of HDF5's iterations. */
    const char *path; /* in the new file, of the object whose attributes are being copied */
    bool own;         /* that object is fourroll's */
    hid_t dataset;    /* in the new file, whose scales are being attached */
    int rank, old_id[H5S_MAX_RANK], id[H5S_MAX_RANK]; /* of its axes */
};

void (*while_copying)(const char *path);

/* An attribute's or a dataset's values, in memory. */
struct transit {
    hid_t type, space;
    void *values;
};

/* Takes over both handles. It fails for references, which would point into the old file. */
static struct transit transit_begin(struct hdf *hdf, hid_t stored_type, hid_t space) {
    struct transit made = {hdf_check(hdf, H5Tcopy(stored_type)), space, NULL};
    hssize_t count = hdf_check(hdf, H5Sget_simple_extent_npoints(space));
    if (hdf_require(hdf, H5Tdetect_class(made.type, H5T_REFERENCE) <= 0)) {
        made.values = hdf_allocated(hdf, calloc((size_t)count + 1, H5Tget_size(made.type)));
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

static void copy_attribute(struct hdf_input *from, hid_t object, hid_t target, const char *name) {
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

static bool exists(hid_t file, const char *path) {
    return H5Lexists(file, path, H5P_DEFAULT) > 0;
}

/* Makes the groups above `path` in the new file, which lacks a study that the job has dropped. */
static void ensure_parents(struct copier *copier, const char *path) {
    char parent[PATH_MAX];
    for (const char *slash = path; (slash = strchr(slash, '/')) != NULL; slash++) {
        (void)snprintf(parent, sizeof parent, "%.*s", (int)(slash - path), path);
        if (!exists(copier->to, parent)) {
            hdf_close(copier->hdf, hdf_create_group(copier->hdf, copier->to, parent));
        }
    }
}

/* Opens a group of the new file, or makes it. */
static hid_t ensure_group(struct copier *copier, const char *path) {
    ensure_parents(copier, path);
    return strcmp(path, ".") == 0 || exists(copier->to, path)
               ? hdf_check(copier->hdf, H5Gopen2(copier->to, path, H5P_DEFAULT))
               : hdf_create_group(copier->hdf, copier->to, path);
}

/* H5Ocopy() would leave a fill value of variable length pointing into the old file. So a dataset
 * that may have one is read and written here. Returns whether it was such a one. */
static bool rewrite(struct copier *copier, const struct stored *old, const char *name) {
    struct hdf *hdf = copier->hdf;
    H5D_fill_value_t fill = H5D_FILL_VALUE_DEFAULT;
    hid_t creation = hdf_check(hdf, H5Dget_create_plist(old->handle));
    hdf_check(hdf, H5Pfill_value_defined(creation, &fill));
    bool needed = fill == H5D_FILL_VALUE_USER_DEFINED && !old->holds_numbers;
    if (needed) {
        hid_t type = hdf_check(hdf, H5Dget_type(old->handle));
        struct transit transit =
            transit_begin(hdf, type, hdf_check(hdf, H5Dget_space(old->handle)));
        const struct box all = {.whole = true};
        hdf_move_box(hdf, old->handle, transit.type, H5P_DEFAULT, &all, NULL, transit.values);
        if (!hdf->failed) {
            hid_t made = hdf_check(hdf, H5Dcreate2(copier->to, name, transit.type, transit.space,
                                                   copier->link, creation, H5P_DEFAULT));
            hdf_move_box(hdf, made, transit.type, H5P_DEFAULT, &all, transit.values, NULL);
            hdf_close(hdf, made);
        }
        transit_end(hdf, transit);
    }
    hdf_close(hdf, creation);
    return needed;
}

/* Copies a dataset or a named type, without its attributes. Returns a dataset's stored_sum(). */
static uint64_t copy_object(struct copier *copier, const char *path, H5I_type_t kind,
                            const char *name) {
    struct hdf *hdf = copier->hdf;
    uint64_t sum = 0;
    bool done = false;
    ensure_parents(copier, name);
    if (kind == H5I_DATASET) {
        struct stored old;
        errno = 0;
        stored_open(copier->from, H5Dopen2(copier->from->file, path, H5P_DEFAULT), false, &old);
        sum = stored_sum(copier->from, &old);
        bool unchecked_text = sum == 0 && old.element > 0 && H5Dget_storage_size(old.handle) > 0;
        done = hdf_require(hdf, !unchecked_text && H5Tdetect_class(old.type, H5T_REFERENCE) <= 0) &&
               rewrite(copier, &old, name);
        stored_close(copier->from, &old);
    }
    if (!done && !hdf->failed) { /* H5Ocopy() keeps chunks as they are, whatever their filter */
        hid_t how = hdf_check(hdf, H5Pcreate(H5P_OBJECT_COPY));
        hdf_check(hdf, H5Pset_copy_object(how, H5O_COPY_WITHOUT_ATTR_FLAG));
        hdf_check(hdf, H5Ocopy(copier->from->file, path, copier->to, name, how, copier->link));
        hdf_close(hdf, how);
    }
    return sum;
}

/* Copies a soft or an external link. */
static void copy_link(struct copier *copier, const char *path, const H5L_info_t *info,
                      const char *name) {
    struct hdf *hdf = copier->hdf;
    char value[2 * PATH_MAX] = "";
    const char *file = NULL;
    const char *target = NULL;
    ensure_parents(copier, name);
    hdf_check(hdf, H5Lget_val(copier->from->file, path, value, sizeof value - 1, H5P_DEFAULT));
    bool whole = hdf_require(hdf, info->u.val_size < sizeof value);
    if (whole && info->type == H5L_TYPE_SOFT) {
        hdf_check(hdf, H5Lcreate_soft(value, copier->to, name, copier->link, H5P_DEFAULT));
    } else if (whole && hdf_check(hdf, H5Lunpack_elink_val(value, info->u.val_size, NULL, &file,
                                                           &target)) >= 0) {
        hdf_check(hdf,
                  H5Lcreate_external(file, target, copier->to, name, copier->link, H5P_DEFAULT));
    }
}

/* The attributes that tie a dataset to its axes hold addresses or numbers of the old file. */
static bool ties_axes(const char *name) {
    return is_listed("DIMENSION_LIST REFERENCE_LIST " AXIS_ID_ATTRIBUTE " " AXIS_IDS_ATTRIBUTE,
                     name);
}

static bool is_own_attribute(const char *name, const char *path) {
    if (strcmp(path, ".") == 0) {
        return is_listed(
            "format_version fourroll_version kernel job job_checksum history " NAMES_ATTRIBUTE,
            name);
    }
    if (strchr(path, '/') != NULL) {
        return is_listed("CLASS NAME " SUMS_ATTRIBUTE, name);
    }
    bool own = strcmp(name, "swept") == 0;
    for (int k = set_key_count(); k < key_count() && !own; k++) {
        own = key_table[k].role == ROLE_PROTOCOL && strcmp(name, key_table[k].name) == 0;
    }
    return own;
}

/* Damage costs only what it touches. A failure of the system ends the copying. */
static herr_t go_on(struct copier *copier) {
    copier->lost |= hdf_forgive(copier->hdf);
    return copier->hdf->failed ? -1 : 0;
}

static bool has_long_name(struct copier *copier, const char *path, const char *text) {
    struct hdf *hdf = copier->hdf;
    hid_t made = hdf_check(hdf, H5Oopen(copier->to, path, H5P_DEFAULT));
    hid_t type = hdf_text_type(hdf);
    char *own = NULL;
    bool has = hdf_read_attribute(hdf, made, "long_name", type, (void *)&own) && own != NULL &&
               strcmp(own, text) == 0;
    hdf_check(hdf, H5free_memory(own));
    hdf_close(hdf, type);
    hdf_close(hdf, made);
    return has;
}

/* Whether the new file's dataset has the same long_name, or is not there. All studies use the same
 * texts, so each is looked up once. */
static bool long_name_stays(struct copier *copier, hid_t old, const char *path) {
    char entry[512] = "";
    char *text = input_text(copier->from, old, "long_name");
    (void)snprintf(entry, sizeof entry, "%s %s\n", strchr(path, '/'), text != NULL ? text : "");
    bool stays = (copier->long_names != NULL && strstr(copier->long_names, entry) != NULL) ||
                 !exists(copier->to, path);
    if (!stays && text != NULL && has_long_name(copier, path, text)) {
        stays = true;
        bool noted =
            text_append(&copier->long_names, &(struct error){""}, "%s", entry) == OUTCOME_OK;
        hdf_check(copier->hdf, noted ? 0 : -1);
    }
    free(text);
    return stays;
}

static herr_t visit_attribute(hid_t object, const char *name, const H5A_info_t *info,
                              void *context) {
    (void)info;
    struct copier *copier = context;
    const char *path = copier->path;
    bool group = H5Iget_type(object) == H5I_GROUP;
    bool long_name = copier->own && !group && strcmp(name, "long_name") == 0;
    if (ties_axes(name) || (copier->own && is_own_attribute(name, path))) {
        return 0;
    }
    if (long_name && long_name_stays(copier, object, path)) {
        return go_on(copier);
    }
    if (hdf_require(copier->hdf, group || exists(copier->to, path))) {
        hid_t to = group ? ensure_group(copier, path)
                         : hdf_check(copier->hdf, H5Oopen(copier->to, path, H5P_DEFAULT));
        copy_attribute(copier->from, object, to, name);
        hdf_close(copier->hdf, to);
    }
    return go_on(copier);
}

static void copy_attributes(struct copier *copier, hid_t object, const char *path, bool own) {
    copier->path = path;
    copier->own = own;
    hdf_check(copier->hdf,
              H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_NATIVE, NULL, visit_attribute, copier));
}

/* Sets `name` to `path`, followed by `_old` as often as it takes to be free in both files. */
static void free_name(const struct copier *copier, const char *path, char name[PATH_MAX]) {
    size_t length = (size_t)snprintf(name, PATH_MAX, "%s", path);
    while (length + 5 < PATH_MAX &&
           (exists(copier->to, name) ||
            (strcmp(name, path) != 0 && exists(copier->from->file, name)))) {
        length += (size_t)snprintf(name + length, PATH_MAX - length, "_old");
    }
}

static struct addition *addition_at(const struct copier *copier, size_t index) {
    return (struct addition *)copier->additions.data + index;
}

/* Copies the object without its attributes. Returns its new path, or NULL after a failure. */
static const char *add(struct copier *copier, const char *path, H5I_type_t kind) {
    char name[PATH_MAX];
    uint64_t sum = 0;
    if (kind == H5I_GROUP) {
        hdf_close(copier->hdf, ensure_group(copier, path));
    } else {
        free_name(copier, path, name);
        sum = copy_object(copier, path, kind, name);
    }
    if (!hdf_reserve(copier->hdf, &copier->additions,
                     (copier->count + 1) * sizeof(struct addition))) {
        return NULL;
    }
    struct addition made = {hdf_allocated(copier->hdf, strdup(path)),
                            hdf_allocated(copier->hdf, strdup(kind == H5I_GROUP ? path : name)),
                            kind, sum};
    *addition_at(copier, copier->count++) = made;
    return copier->hdf->failed ? NULL : made.name;
}

static enum visit visit_link(void *context, const char *path, const H5L_info_t *info,
                             hid_t object) {
    struct copier *copier = context;
    if (go_on(copier) != 0) {
        return VISIT_NO_MORE;
    }
    if (info->type != H5L_TYPE_HARD) {
        char name[PATH_MAX];
        free_name(copier, path, name);
        copy_link(copier, path, info, name);
    } else if (object >= 0) {
        bool own = reader_owner(copier->reader, path) != NULL;
        const char *name = own ? path : add(copier, path, H5Iget_type(object));
        if (name != NULL) {
            copy_attributes(copier, object, name, own);
        }
    }
    return go_on(copier) == 0 ? VISIT_MEMBERS : VISIT_NO_MORE;
}

/* Whether an axis of fourroll's, at `path`, still means what it did. */
static bool same_axis(const struct copier *copier, const char *path) {
    const struct study *old = reader_owner(copier->reader, path);
    const struct study *now = study_at(copier->job, NULL, path);
    const char *name = strchr(path, '/') + 1;
    if (now == NULL || !exists(copier->to, path)) {
        return false;
    }
    if (strcmp(name, "set") == 0) {
        bool same = old->sets == now->sets;
        for (size_t set = 0; same && set < old->sets; set++) {
            const struct params params[] = {study_params(old, set), study_params(now, set)};
            same = memcmp(&params[0], &params[1], sizeof *params) == 0;
        }
        return same;
    }
    if (strcmp(name, "start") == 0) {
        return old->starts == now->starts &&
               memcmp(old->start, now->start, old->starts * sizeof *old->start) == 0;
    }
    if (strcmp(name, "seed") == 0 || strcmp(name, "pair") == 0) {
        return old->seeds == now->seeds && old->first_seed == now->first_seed;
    }
    const struct shape shapes[] = {study_shape(old), study_shape(now)};
    int axis = 0;
    while (axis < AXIS_COUNT - 1 && strcmp(name, axis_table[axis].name) != 0) {
        axis++;
    }
    return shapes[0].axis[axis] == shapes[1].axis[axis] &&
           memcmp(&old->protocol, &now->protocol, sizeof old->protocol) == 0;
}

/* Where the new file has the scale that was at `path`, or NULL. One that has changed is copied. */
static const char *place_scale(struct copier *copier, const char *path) {
    for (size_t n = 0; n < copier->count; n++) {
        if (strcmp(addition_at(copier, n)->path, path) == 0) {
            return addition_at(copier, n)->name;
        }
    }
    /* A user's scale that is not among the additions could not be copied. */
    if (!hdf_require(copier->hdf, reader_owner(copier->reader, path) != NULL)) {
        return NULL;
    }
    if (same_axis(copier, path)) {
        return path;
    }
    const char *name = add(copier, path, H5I_DATASET);
    if (name != NULL) {
        hid_t scale = hdf_check(copier->hdf, H5Oopen(copier->to, name, H5P_DEFAULT));
        hdf_check(copier->hdf, H5DSset_scale(scale, strrchr(name, '/') + 1));
        hdf_close(copier->hdf, scale);
    }
    return name;
}

static herr_t visit_scale(hid_t dataset, unsigned axis, hid_t old, void *context) {
    (void)dataset;
    struct copier *copier = context;
    struct hdf *hdf = copier->hdf;
    char path[PATH_MAX] = "";
    bool named = hdf_require(hdf, hdf_check(hdf, H5Iget_name(old, path, sizeof path)) > 0);
    const char *name = named ? place_scale(copier, path + 1) : NULL;
    if (name != NULL) {
        hid_t scale = hdf_check(hdf, H5Oopen(copier->to, name, H5P_DEFAULT));
        hdf_check(hdf, H5DSattach_scale(copier->dataset, scale, axis));
        hdf_close(hdf, scale);
    }
    return go_on(copier);
}

/* In the new file, ids go by the order of the additions, after those of fourroll's axes. */
static int axis_id(struct copier *copier, const char *name) {
    int id = -1;
    for (size_t n = 0; n < copier->count; n++) {
        if (strcmp(addition_at(copier, n)->name, name) == 0) {
            return (int)(copier->job->studies * SCALE_COUNT + n);
        }
    }
    hid_t own = hdf_check(copier->hdf, H5Oopen(copier->to, name, H5P_DEFAULT));
    (void)hdf_read_attribute(copier->hdf, own, AXIS_ID_ATTRIBUTE, H5T_NATIVE_INT, &id);
    hdf_close(copier->hdf, own);
    return id;
}

static enum visit renumber(void *context, const char *path, const H5L_info_t *info, hid_t object) {
    (void)info;
    struct copier *copier = context;
    int old = -1;
    if (go_on(copier) == 0 && object >= 0 && H5Iget_type(object) == H5I_DATASET &&
        H5DSis_scale(object) > 0) {
        (void)hdf_read_attribute(copier->hdf, object, AXIS_ID_ATTRIBUTE, H5T_NATIVE_INT, &old);
    }
    for (int r = 0; r < copier->rank; r++) {
        const char *name = copier->old_id[r] == old ? place_scale(copier, path) : NULL;
        copier->id[r] = name != NULL ? axis_id(copier, name) : copier->id[r];
    }
    return go_on(copier) == 0 ? VISIT_MEMBERS : VISIT_NO_MORE;
}

/* Renumbers the axes of a scale that has several, such as a coordinate of characters, whose second
 * axis is the length of its words. */
static void list_axis_ids(struct copier *copier, hid_t old) {
    struct hdf *hdf = copier->hdf;
    memset(copier->id, 0, sizeof copier->id);
    hid_t list = hdf_check(hdf, H5Aopen(old, AXIS_IDS_ATTRIBUTE, H5P_DEFAULT));
    hid_t space = hdf_check(hdf, H5Aget_space(list));
    if (hdf_require(hdf, H5Sget_simple_extent_npoints(space) == copier->rank) &&
        hdf_check(hdf, H5Aread(list, H5T_NATIVE_INT, copier->old_id)) >= 0) {
        input_visit(copier->from, "", renumber, copier);
        hdf_set_attribute(hdf, copier->dataset, AXIS_IDS_ATTRIBUTE, H5T_NATIVE_INT,
                          (hsize_t)copier->rank, copier->id);
    }
    hdf_close(hdf, space);
    hdf_close(hdf, list);
}

static void attach_scales(struct copier *copier, struct addition addition) {
    struct hdf *hdf = copier->hdf;
    hid_t old = hdf_check(hdf, H5Dopen2(copier->from->file, addition.path, H5P_DEFAULT));
    copier->dataset = hdf_check(hdf, H5Dopen2(copier->to, addition.name, H5P_DEFAULT));
    hid_t space = hdf_check(hdf, H5Dget_space(old));
    bool has_axes = H5Aexists(old, "DIMENSION_LIST") > 0 &&
                    input_check_attribute(copier->from, old, "DIMENSION_LIST");
    copier->rank = H5Sget_simple_extent_ndims(space);
    for (int axis = 0; has_axes && axis < copier->rank; axis++) {
        hdf_check(hdf, H5DSiterate_scales(old, (unsigned)axis, NULL, visit_scale, copier));
    }
    if (H5DSis_scale(old) > 0) {
        hdf_set_attribute(hdf, copier->dataset, AXIS_ID_ATTRIBUTE, H5T_NATIVE_INT, 0,
                          &(int){axis_id(copier, addition.name)});
        if (copier->rank > 1 && H5Aexists(old, AXIS_IDS_ATTRIBUTE) > 0) {
            list_axis_ids(copier, old);
        }
    }
    hdf_close(hdf, space);
    hdf_close(hdf, copier->dataset);
    hdf_close(hdf, old);
}

static void copy_all(struct copier *copier, const char *partial) {
    struct hdf *hdf = copier->hdf;
    hid_t access = hdf_file_access(hdf);
    hdf_check(hdf, H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_LATEST));
    copier->to = hdf_check(hdf, H5Fopen(partial, H5F_ACC_RDWR, access));
    hdf_close(hdf, access);
    copier->link = hdf_link_properties(hdf);
    hid_t root = hdf_check(hdf, H5Gopen2(copier->from->file, "/", H5P_DEFAULT));
    copy_attributes(copier, root, ".", true);
    hdf_close(hdf, root);
    if (go_on(copier) == 0) {
        input_visit(copier->from, "", visit_link, copier);
    }
    for (size_t n = 0; go_on(copier) == 0 && n < copier->count; n++) {
        if (addition_at(copier, n)->kind == H5I_DATASET) {
            attach_scales(copier, *addition_at(copier, n));
        }
    }
    hdf_close(hdf, copier->link);
    hdf_close(hdf, copier->to);
}

static void compare_copies(struct copier *copier, const char *partial) {
    struct hdf_input input;
    struct hdf *hdf = &input.hdf;
    input_open(&input, partial);
    for (size_t n = 0; n < copier->count && !hdf->failed; n++) {
        const struct addition *addition = addition_at(copier, n);
        hid_t object = hdf_check(hdf, H5Oopen(input.file, addition->name, H5P_DEFAULT));
        input_check_attributes(&input, object);
        hdf_close(hdf, object);
        if (addition->sum != 0) {
            struct stored stored;
            stored_open(&input, H5Dopen2(input.file, addition->name, H5P_DEFAULT), false, &stored);
            if (hdf_require(hdf, stored_sum(&input, &stored) == addition->sum)) {
                /* This reads the fill value. */
                hdf_close(hdf, hdf_check(hdf, H5Dget_create_plist(stored.handle)));
            }
            stored_close(&input, &stored);
        }
    }
    input_close(&input);
    *copier->hdf = *hdf;
}

/* Gives `to` the owner and the extended attributes of `from`, access lists among them, as far as
 * the file system lets it. */
static void keep_file_attributes(const char *from, const char *to) {
    enum { ROOM = 1 << 16 }; /* Linux's limit for the list, and for each value */
    struct stat old;
    char *names = malloc((size_t)2 * ROOM);
    if (names != NULL && stat(from, &old) == 0) {
        if (chown(to, old.st_uid, old.st_gid) != 0) {
            (void)!chown(to, (uid_t)-1, old.st_gid);
        }
        ssize_t size = listxattr(from, names, ROOM);
        for (ssize_t at = 0; at < size; at += (ssize_t)strlen(names + at) + 1) {
            ssize_t length = getxattr(from, names + at, names + ROOM, ROOM);
            if (length >= 0) {
                (void)setxattr(to, names + at, names + ROOM, (size_t)length, 0);
            }
        }
    }
    free(names);
}

static enum outcome copy_additions(const struct paths *paths, const struct job *job,
                                   struct error *error) {
    struct reader *reader = NULL;
    TRY(reader_open(paths->file, false, &reader, error));
    if (reader == NULL) {
        return OUTCOME_OK;
    }
    struct hdf_input *from = &reader->input;
    struct copier copier = {.reader = reader, .from = from, .hdf = &from->hdf, .job = job};
    if (while_copying != NULL) {
        while_copying(paths->file);
    }
    copy_all(&copier, paths->partial);
    if (while_copying != NULL) {
        while_copying(NULL);
    }
    bool differs = false;
    if (!from->hdf.failed && copier.count > 0) {
        compare_copies(&copier, paths->partial);
        differs = from->hdf.failed && !hdf_system_failed(&from->hdf);
    }
    struct hdf hdf = from->hdf;
    reader_close(reader);
    for (size_t n = 0; n < copier.count; n++) {
        free(addition_at(&copier, n)->path);
        free(addition_at(&copier, n)->name);
    }
    free(copier.additions.data);
    free(copier.long_names);
    TRY(differs ? refuse_new_file(paths, error) : hdf_outcome(&hdf, "write", paths->file, error));
    return copier.lost
               ? fail(error, OUTCOME_BAD_INPUT,
                      "%s holds something that cannot be copied into the new file", paths->file)
               : OUTCOME_OK;
}

enum outcome keep_additions(const struct paths *paths, const struct job *job, struct error *error) {
    enum outcome outcome = copy_additions(paths, job, error);
    keep_file_attributes(paths->file, paths->partial);
    return outcome;
}
