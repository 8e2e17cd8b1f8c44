#include "job/settings.h"

#include "job/key_hints.h"
#include "job/limits.h"
#include "job/merge.h"
#include "job/repeats.h"
#include "job/spelling.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const struct setting *settings_find(const struct settings *settings, const struct key *key) {
    for (size_t i = 0; i < settings->count; i++) {
        if (settings->item[i].key == key) {
            return &settings->item[i];
        }
    }
    return NULL;
}

size_t settings_group(const struct settings *settings, size_t first) {
    unsigned zip = settings->item[first].zip;
    size_t end = first + 1;
    while (zip != 0 && end < settings->count && settings->item[end].zip == zip) {
        end++;
    }
    return end - first;
}

void settings_release(struct settings *settings) {
    for (size_t i = 0; i < settings->count; i++) {
        free(settings->item[i].value);
    }
    settings->count = 0;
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
        size += setting_size(&settings->item[i]);
    }
    return size;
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
            key->name, list_of_keys(reading->caller));
    }
    struct setting *setting = &settings->item[settings->count++];
    *setting = (struct setting){
        .key = key, .place = place, .zip = zip, .source = value, .rank = ++reading->rank};
    enum outcome outcome = setting_read(reading, setting, value);
    reading->values += setting_size(setting);
    if (outcome == OUTCOME_OK && reading->values > MAX_VALUES) {
        return REFUSE(reading->error, place,
                      "%s: with its ranges written out, the job passes the limit of %d values",
                      key->name, MAX_VALUES);
    }
    return outcome == OUTCOME_OK && zip == 0 && setting->count > 1
               ? repeats_refuse(setting, 1, reading->error)
               : outcome;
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
    const struct setting *first = settings->item + settings->count;
    for (size_t i = 0; i < entries.count; i++) {
        const struct node *name = entries.item[i].name;
        TRY(check_name(name, place, reading->error));
        TRY(add_key(reading, settings, name->text, place_at(place, name), name->next, zip));
        const struct setting *last = &settings->item[settings->count - 1];
        if (last->count == 0) {
            return REFUSE(reading->error, last->place, "%s: needs a list of numbers in a zip",
                          last->key->name);
        }
        if (last->count != first->count) {
            return REFUSE(reading->error, last->place,
                          "zip: %s has %zu values but %s has %zu; the lists must be equally long",
                          last->key->name, last->count, first->key->name, first->count);
        }
    }
    return repeats_refuse(first, entries.count, reading->error);
}

static enum outcome add(struct reading *reading, struct settings *settings, const char *name,
                        struct place place, const struct node *value) {
    if (!words_match(name, "zip")) {
        return add_key(reading, settings, name, place, value, 0);
    }
    for (size_t i = 0; i < settings->count; i++) {
        if (settings->item[i].zip != 0) {
            return REFUSE(reading->error, place,
                          "zip: the key is repeated; several zips go in one list, as in "
                          "zip: [{...}, {...}]");
        }
    }
    if (value->kind != NODE_LIST || value->count == 0) {
        return add_zip(reading, settings, value, place);
    }
    enum outcome outcome = OUTCOME_OK;
    for (const struct node *map = value->first; map != NULL && outcome == OUTCOME_OK;
         map = map->next) {
        outcome = add_zip(reading, settings, map, place_at(place, map));
    }
    return outcome;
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
    enum outcome outcome = map_entries(map, place, &entries, reading->error);
    for (size_t i = 0; i < entries.count && outcome == OUTCOME_OK; i++) {
        outcome = add_entry(reading, &layer, entries.item[i].name, place, studies);
        if (outcome == OUTCOME_OK &&
            (i + 1 == entries.count || entries.item[i + 1].map != entries.item[i].map)) {
            outcome = settings_cover(reading, settings, &layer, false);
            settings_release(&layer);
        }
    }
    settings_release(&layer);
    return outcome;
}

static enum outcome add_text(struct reading *reading, struct settings *settings, const char *name,
                             const char *value, const char *origin) {
    char where[MAX_TEXT_BYTES + 32];
    (void)snprintf(where, sizeof where, "%s%s%s", origin != NULL ? origin : "",
                   origin != NULL ? ": " : "", name);
    struct document document;
    enum outcome outcome = document_read_value(reading, value, where, &document);
    if (outcome == OUTCOME_OK) {
        outcome = add(reading, settings, name, (struct place){origin, 0}, document.root);
    }
    document_release(&document);
    return outcome;
}

enum outcome settings_read_override(struct reading *reading, struct settings *settings,
                                    const char *text) {
    size_t length = strcspn(text, "=");
    if (text[length] == '\0' || length > MAX_TEXT_BYTES) {
        return REFUSE(reading->error, ((struct place){override_origin(reading->caller), 0}),
                      "'%.60s' is not of the form key=value", text);
    }
    char name[MAX_TEXT_BYTES + 1] = "";
    memcpy(name, text, length);
    return add_text(reading, settings, name, text + length + 1, override_origin(reading->caller));
}

enum outcome settings_read_defaults(struct reading *reading, struct settings *settings) {
    enum outcome outcome = OUTCOME_OK;
    for (int k = 0; k < key_count() && outcome == OUTCOME_OK; k++) {
        outcome = add_text(reading, settings, key_table[k].name, key_table[k].fallback, "defaults");
        settings->item[k].rank = 0;
    }
    return outcome;
}

/* What is left of a zip may hold the same row twice. */
static enum outcome take_out(struct settings *settings, size_t index, struct error *error) {
    struct setting *item = settings->item;
    unsigned zip = item[index].zip;
    free(item[index].value);
    settings->count--;
    memmove(item + index, item + index + 1, (settings->count - index) * sizeof *item);
    for (size_t i = 0; zip != 0 && i < settings->count; i++) {
        if (item[i].zip == zip) {
            return repeats_drop(item + i, settings_group(settings, i), error);
        }
    }
    return OUTCOME_OK;
}

static enum outcome insert_copy(struct reading *reading, struct settings *settings, size_t index,
                                const struct setting *setting) {
    struct setting copy = *setting;
    if (copy.count > 0) {
        copy.value = malloc(copy.count * sizeof *copy.value);
        if (copy.value == NULL) {
            return no_memory_for_job(reading->error);
        }
        memcpy(copy.value, setting->value, copy.count * sizeof *copy.value);
    }
    struct setting *item = settings->item;
    memmove(item + index + 1, item + index, (settings->count - index) * sizeof *item);
    item[index] = copy;
    settings->count++;
    return OUTCOME_OK;
}

enum outcome settings_cover(struct reading *reading, struct settings *settings,
                            const struct settings *over, bool in_place) {
    enum outcome outcome = OUTCOME_OK;
    for (size_t i = 0; i < over->count && outcome == OUTCOME_OK; i++) {
        const struct setting *given = &over->item[i];
        const struct setting *old = settings_find(settings, given->key);
        size_t index = settings->count;
        if (old != NULL) {
            size_t turn = (size_t)(old - settings->item);
            bool stays = in_place && old->count > 1 && old->zip == 0 && given->zip == 0;
            index = stays ? turn : index - 1;
            outcome = take_out(settings, turn, reading->error);
        }
        if (outcome == OUTCOME_OK) {
            outcome = insert_copy(reading, settings, index, given);
        }
    }
    return outcome;
}
