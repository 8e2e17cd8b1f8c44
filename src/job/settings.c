#include "job/settings.h"

#include "job/spelling.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const struct setting *settings_find(const struct settings *settings, const struct key *key) {
    for (size_t i = 0; i < settings->count; i++) {
        if (settings->item[i]->key == key) {
            return settings->item[i];
        }
    }
    return NULL;
}

size_t settings_group(const struct settings *settings, size_t first) {
    unsigned zip = settings->item[first]->zip;
    size_t end = first + 1;
    while (zip != 0 && end < settings->count && settings->item[end]->zip == zip) {
        end++;
    }
    return end - first;
}

/* A point takes three nodes, with its brackets. */
static size_t setting_size(const struct setting *setting) {
    if (setting->key->role == ROLE_POINTS) {
        return setting->count > 2 ? setting->count / 2 * 3 : 0;
    }
    return setting->count > 1 ? setting->count : 0;
}

size_t settings_size(const struct settings *settings) {
    size_t size = 0;
    for (size_t i = 0; i < settings->count; i++) {
        size += setting_size(settings->item[i]);
    }
    return size;
}

/* Rows of settings that vary together: of a list, of a zip, or the points of `start`. */
struct setting_rows {
    struct setting *const *column;
    size_t columns, count;
    size_t width; /* numbers of each column in a row */
};

static int compare_rows(const struct setting_rows *rows, size_t a, size_t b) {
    for (size_t n = 0; n < rows->columns * rows->width; n++) {
        const double *value = rows->column[n / rows->width]->value + n % rows->width;
        if (value[a * rows->width] != value[b * rows->width]) {
            return value[a * rows->width] < value[b * rows->width] ? -1 : 1;
        }
    }
    return 0;
}

static int compare_indices(const void *a, const void *b, void *rows) {
    uint32_t i = *(const uint32_t *)a;
    uint32_t j = *(const uint32_t *)b;
    int order = compare_rows(rows, i, j);
    return order != 0 ? order : (i > j) - (i < j);
}

/* Equal rows would be the same task twice. Gives for each row whether an earlier one equals it, and
 * the first such row, or SIZE_MAX. */
static enum outcome find_repeats(struct reading *reading, struct setting *const *column,
                                 size_t columns, bool **repeated, size_t *first) {
    size_t width = column[0]->key->role == ROLE_POINTS ? 2 : 1;
    struct setting_rows rows = {column, columns, column[0]->count / width, width};
    *repeated = slab_allocate(&reading->scratch, rows.count * sizeof **repeated);
    uint32_t *index = *repeated != NULL ? calloc(rows.count, sizeof *index) : NULL;
    if (index == NULL) {
        return no_memory_for_job(reading->error);
    }
    for (size_t row = 0; row < rows.count; row++) {
        index[row] = (uint32_t)row;
    }
    qsort_r(index, rows.count, sizeof *index, compare_indices, &rows);
    *first = SIZE_MAX;
    for (size_t i = 1; i < rows.count; i++) {
        (*repeated)[index[i]] = compare_rows(&rows, index[i - 1], index[i]) == 0;
        *first = (*repeated)[index[i]] && index[i] < *first ? index[i] : *first;
    }
    free(index);
    return OUTCOME_OK;
}

static enum outcome refuse_repeats(struct reading *reading, struct setting *const *column,
                                   size_t columns) {
    bool *repeated = NULL;
    size_t row = 0;
    TRY(find_repeats(reading, column, columns, &repeated, &row));
    if (row == SIZE_MAX) {
        return OUTCOME_OK;
    }
    const struct key *key = column[0]->key;
    const double *value = column[0]->value;
    if (key->role == ROLE_POINTS) {
        return REFUSE(reading->error, column[0]->place,
                      "%s: [%s, %s] is repeated; give each point once", key->name,
                      number_spell(value[2 * row]).text, number_spell(value[2 * row + 1]).text);
    }
    if (columns > 1) {
        return REFUSE(reading->error, column[0]->place,
                      "zip: entry %zu (%s %s) repeats an earlier one; give each combination once",
                      row + 1, key->name, key_spell(key, value[row]).text);
    }
    return REFUSE(
        reading->error, column[0]->place, "%s: %s is repeated; give each value once%s", key->name,
        key_spell(key, value[row]).text,
        key->type == KEY_REAL && value[row] == 0 ? ", and write a decimal comma as a point" : "");
}

/* Other studies may share the setting, so it is replaced by a shorter copy. */
static enum outcome drop_rows(struct reading *reading, struct setting **setting,
                              const bool *repeated) {
    const struct setting *whole = *setting;
    struct setting *copy =
        slab_allocate(&reading->kept, sizeof *copy + whole->count * sizeof(double));
    if (copy == NULL) {
        return no_memory_for_job(reading->error);
    }
    *copy = *whole;
    copy->value = (double *)(copy + 1);
    copy->count = 0;
    copy->is_range = false;
    for (size_t row = 0; row < whole->count; row++) {
        copy->value[copy->count] = whole->value[row];
        copy->count += !repeated[row];
    }
    *setting = copy;
    return OUTCOME_OK;
}

enum outcome settings_drop_repeats(struct reading *reading, struct settings *settings) {
    for (size_t i = 0, columns = 0; i < settings->count; i += columns) {
        columns = settings_group(settings, i);
        bool *repeated = NULL;
        size_t first = SIZE_MAX;
        if (settings->item[i]->zip != 0) {
            TRY(find_repeats(reading, settings->item + i, columns, &repeated, &first));
        }
        for (size_t c = 0; first != SIZE_MAX && c < columns; c++) {
            TRY(drop_rows(reading, &settings->item[i + c], repeated));
        }
    }
    return OUTCOME_OK;
}

static enum outcome add_key(struct reading *reading, struct settings *settings, const char *name,
                            struct place place, const struct node *value, unsigned zip) {
    const struct key *key = key_find(name);
    if (key == NULL) {
        return words_match(name, "studies") || words_match(name, "zip")
                   ? REFUSE(reading->error, place,
                            "%s: not allowed here; 'studies' stands once at the top of a job "
                            "file, and 'zip' there or in a study",
                            name)
                   : refuse_unknown_key(reading, name, value, place);
    }
    const struct setting *earlier = settings_find(settings, key);
    if (earlier != NULL) {
        char first[48] = "";
        (void)snprintf(first, sizeof first, " (first on line %u)", earlier->place.line);
        return REFUSE(reading->error, place, "%s: the key is repeated%s; give it once", key->name,
                      earlier->place.line > 0 ? first : "");
    }
    if (zip != 0 && key->role != ROLE_SET) {
        return REFUSE(
            reading->error, place,
            "%s: cannot be swept, so it cannot stand in a zip; %s lists the keys that can",
            key->name, list_of_keys(reading));
    }
    struct setting *setting = slab_allocate(&reading->kept, sizeof *setting);
    if (setting == NULL) {
        return no_memory_for_job(reading->error);
    }
    settings->item[settings->count++] = setting;
    *setting = (struct setting){
        .key = key, .place = place, .zip = zip, .source = value, .rank = ++reading->rank};
    TRY(setting_read(reading, setting, value));
    reading->values += setting_size(setting);
    if (reading->values > MAX_VALUES) {
        return REFUSE(reading->error, place,
                      "%s: with its ranges written out, the job passes the limit of %d values",
                      key->name, MAX_VALUES);
    }
    return zip == 0 && setting->count > 1 ? refuse_repeats(reading, &setting, 1) : OUTCOME_OK;
}

static enum outcome check_name(const struct node *name, struct place place, struct error *error) {
    if (comma_hint(name)[0] != '\0') {
        return REFUSE(error, place_at(place, name), "'%s' after a comma is not a key%s", name->text,
                      comma_hint(name));
    }
    return OUTCOME_OK;
}

static enum outcome add_zip(struct reading *reading, struct settings *settings,
                            const struct node *map, struct place place) {
    struct entries entries = {.count = 0};
    if (map->kind == NODE_MAP) {
        TRY(map_entries(map, place, &entries, reading->error));
    }
    if (entries.count == 0) {
        return REFUSE(reading->error, place,
                      "zip: takes keys with lists of one length, as in {steps: [40, 80], "
                      "episodes: [100, 50]}, or a list of such maps");
    }
    unsigned zip = ++reading->zips;
    struct setting *const *column = settings->item + settings->count;
    for (size_t i = 0; i < entries.count; i++) {
        const struct node *name = entries.item[i].name;
        TRY(check_name(name, place, reading->error));
        TRY(add_key(reading, settings, name->text, place_at(place, name), name->next, zip));
        const struct setting *last = column[i];
        if (last->count == 0) {
            return REFUSE(reading->error, last->place, "%s: needs a list of numbers in a zip",
                          last->key->name);
        }
        if (last->count != column[0]->count) {
            return REFUSE(reading->error, last->place,
                          "zip: %s has %zu values but %s has %zu; the lists must be equally long",
                          last->key->name, last->count, column[0]->key->name, column[0]->count);
        }
    }
    return refuse_repeats(reading, column, entries.count);
}

static enum outcome add(struct reading *reading, struct settings *settings, const char *name,
                        struct place place, const struct node *value) {
    if (!words_match(name, "zip")) {
        return add_key(reading, settings, name, place, value, 0);
    }
    for (size_t i = 0; i < settings->count; i++) {
        if (settings->item[i]->zip != 0) {
            return REFUSE(reading->error, place,
                          "zip: the key is repeated; several zips go in one list, as in "
                          "zip: [{...}, {...}]");
        }
    }
    if (value->kind != NODE_LIST || value->count == 0) {
        return add_zip(reading, settings, value, place);
    }
    for (const struct node *map = value->first; map != NULL; map = map->next) {
        TRY(add_zip(reading, settings, map, place_at(place, map)));
    }
    return OUTCOME_OK;
}

static enum outcome add_entry(struct reading *reading, struct settings *settings,
                              const struct node *name, struct place place,
                              const struct node **studies) {
    TRY(check_name(name, place, reading->error));
    if (studies == NULL || !words_match(name->text, "studies")) {
        return add(reading, settings, name->text, place_at(place, name), name->next);
    }
    if (*studies != NULL) {
        return REFUSE(reading->error, place_at(place, name),
                      "%s: the key is repeated (first on line %u); give it once", name->text,
                      (*studies)->line);
    }
    *studies = name;
    return OUTCOME_OK;
}

/* Each merged map is a layer, so that a key of the map itself may replace one in a merged zip. */
enum outcome settings_read(struct reading *reading, struct settings *settings,
                           const struct node *map, struct place place,
                           const struct node **studies) {
    struct entries entries;
    struct settings layer = {.count = 0};
    TRY(map_entries(map, place, &entries, reading->error));
    for (size_t i = 0; i < entries.count; i++) {
        TRY(add_entry(reading, &layer, entries.item[i].name, place, studies));
        if (i + 1 == entries.count || entries.item[i + 1].map != entries.item[i].map) {
            settings_cover(settings, &layer, false);
            layer.count = 0;
        }
    }
    return OUTCOME_OK;
}

/* `value` is any YAML value, or a list without its brackets. */
static enum outcome add_text(struct reading *reading, struct settings *settings, const char *name,
                             const char *value, const char *origin) {
    char where[MAX_TEXT_BYTES + 32];
    (void)snprintf(where, sizeof where, "%s%s%s", origin != NULL ? origin : "",
                   origin != NULL ? ": " : "", name);
    char *list = NULL;
    if (asprintf(&list, "[%s]", value) < 0) {
        return no_memory_for_job(reading->error);
    }
    const struct node *root = NULL;
    enum outcome outcome =
        document_read(reading, list, strlen(list), (struct place){where, 0}, &root);
    free(list);
    TRY(outcome);
    return add(reading, settings, name, (struct place){origin, 0},
               root->count == 1 ? root->first : root);
}

enum outcome settings_read_override(struct reading *reading, struct settings *settings,
                                    const char *text, const char *origin) {
    size_t length = strcspn(text, "=");
    if (text[length] == '\0' || length > MAX_TEXT_BYTES) {
        return REFUSE(reading->error, ((struct place){origin, 0}),
                      "'%.60s' is not of the form key=value", text);
    }
    char name[MAX_TEXT_BYTES + 1] = "";
    memcpy(name, text, length);
    return add_text(reading, settings, name, text + length + 1, origin);
}

enum outcome settings_read_defaults(struct reading *reading, struct settings *settings,
                                    const char *origin) {
    for (int k = 0; k < key_count(); k++) {
        TRY(add_text(reading, settings, key_table[k].name, key_table[k].fallback, origin));
        settings->item[k]->rank = 0;
    }
    return OUTCOME_OK;
}

void settings_cover(struct settings *settings, const struct settings *over, bool in_place) {
    struct setting **item = settings->item;
    for (size_t i = 0; i < over->count; i++) {
        struct setting *given = over->item[i];
        size_t at = 0;
        while (at < settings->count && item[at]->key != given->key) {
            at++;
        }
        settings->count += at == settings->count;
        bool stays = in_place && at + 1 < settings->count && item[at]->count > 1 &&
                     item[at]->zip == 0 && given->zip == 0;
        for (; !stays && at + 1 < settings->count; at++) {
            item[at] = item[at + 1];
        }
        item[at] = given;
    }
}
