/* From a study's settings to its parameter sets and protocol. */
#include "control/params.h"
#include "job/job.h"
#include "job/settings.h"
#include "job/spelling.h"

#include <string.h>

const struct setting *study_setting(const struct study *study, const char *key) {
    return settings_find(&study->sweep->settings, key_find(key));
}

const struct setting *study_test_setting(const struct study *study, const char *key) {
    const struct setting *own = study_setting(study, key);
    const struct setting *twin =
        own->key->test_name != NULL ? study_setting(study, own->key->test_name) : own;
    return twin->count > 0 ? twin : own;
}

/* A double, since the product may pass any integer. */
static double count_sets(const struct settings *settings) {
    double sets = 1;
    for (size_t i = 0; i < settings->count; i += settings_group(settings, i)) {
        const struct setting *setting = settings->item[i];
        if (setting->key->role == ROLE_SET && setting->count > 1) {
            sets *= (double)setting->count;
        }
    }
    return sets;
}

static void fill_field(struct sweep *sweep, const struct setting *setting, const struct key *key,
                       size_t shift, size_t stride) {
    key_put(key, (char *)&sweep->fixed + shift, setting->value[0]);
    if (setting->count > 1) {
        sweep->vary[sweep->varied].setting = setting;
        sweep->vary[sweep->varied].key = key;
        sweep->vary[sweep->varied].shift = shift;
        sweep->vary[sweep->varied++].stride = stride;
    }
}

/* Gives the setting's values to `key` and to the keys that follow it. A key of the mill that has no
 * twin holds in the test mill too. */
static void fill_key(struct sweep *sweep, const struct setting *setting, const struct key *key,
                     size_t stride) {
    fill_field(sweep, setting, key, 0, stride);
    if (key_is_of_mill(key) && key->test_name == NULL) {
        fill_field(sweep, setting, key,
                   offsetof(struct params, test) - offsetof(struct params, mill), stride);
    }
    for (size_t i = 0; i < sweep->settings.count; i++) {
        const struct setting *other = sweep->settings.item[i];
        if (other->count == 0 && other->key->role == ROLE_SET &&
            strcmp(other->key->fallback, key->name) == 0) {
            fill_key(sweep, setting, other->key, stride);
        }
    }
}

static void lay_out_sets(struct sweep *sweep, size_t sets) {
    const struct settings *settings = &sweep->settings;
    size_t stride = sets;
    size_t group_end = 0;
    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = settings->item[i];
        if (setting->key->role != ROLE_SET || setting->count == 0) {
            continue;
        }
        if (i >= group_end) {
            group_end = i + settings_group(settings, i);
            stride /= setting->count;
        }
        fill_key(sweep, setting, setting->key, stride);
    }
}

static enum outcome build_protocol(struct study *study, struct error *error) {
    struct protocol *protocol = &study->protocol;
    const struct settings *settings = &study->sweep->settings;
    protocol->grid_extent = setting_smallest(study_setting(study, "box"));
    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = settings->item[i];
        if (setting->key->role == ROLE_PROTOCOL && setting->count > 0) {
            key_put(setting->key, protocol, setting->value[0]);
        }
    }
    /* Otherwise adding a smaller box would turn a study's finished tasks into different ones. */
    if (protocol->grid == 0) {
        protocol->grid_extent = 0;
    }
    const struct setting *keep = study_setting(study, "keep");
    for (size_t i = 0; i < keep->count; i++) {
        protocol->keep |= keep_bits((int)keep->value[i]);
    }
    const struct setting *peclet = study_setting(study, "test_peclet");
    if (peclet->count > MAX_TEST_PECLETS) {
        return REFUSE(error, peclet->place, "test_peclet: %zu values pass the limit of %d",
                      peclet->count, MAX_TEST_PECLETS);
    }
    for (size_t i = 0; i < peclet->count; i++) {
        protocol->test_peclet[protocol->test_peclets++] = peclet->value[i];
    }
    return OUTCOME_OK;
}

enum outcome study_build(struct study *study, struct place place, struct error *error) {
    const struct setting *start = study_setting(study, "start");
    const struct setting *first_seed = study_setting(study, "first_seed");
    study->start = (double(*)[2])start->value;
    study->starts = start->count / 2;
    study->seeds = (size_t)study_setting(study, "seeds")->value[0];
    study->first_seed = (uint32_t)first_seed->value[0];
    if (study->seeds - 1 > MAX_SEED - study->first_seed) {
        return REFUSE(error, first_seed->place,
                      "first_seed: %zu seeds from %u pass the last seed, %u", study->seeds,
                      study->first_seed, MAX_SEED);
    }
    double sets = count_sets(&study->sweep->settings);
    double tasks = (double)study->first_task + sets * (double)study->starts * (double)study->seeds;
    if (tasks > MAX_TASKS) {
        return REFUSE(error, place,
                      "study '%s' (sets: %s, starts: %zu, seeds: %zu) takes the job past the limit "
                      "of %d tasks; split it into several jobs",
                      study->name, number_spell(sets).text, study->starts, study->seeds, MAX_TASKS);
    }
    study->sets = (size_t)sets;
    TRY(build_protocol(study, error));
    struct params *fixed = &study->sweep->fixed;
    fixed->mill.precision = fixed->test.precision = study->protocol.precision;
    lay_out_sets(study->sweep, study->sets);
    return OUTCOME_OK;
}

struct params study_params(const struct study *study, size_t set) {
    const struct sweep *sweep = study->sweep;
    struct params params = sweep->fixed;
    for (size_t i = 0; i < sweep->varied; i++) {
        const struct setting *setting = sweep->vary[i].setting;
        key_put(sweep->vary[i].key, (char *)&params + sweep->vary[i].shift,
                setting->value[set / sweep->vary[i].stride % setting->count]);
    }
    return params;
}

int study_swept_keys(const struct study *study, int keys[MAX_KEYS]) {
    int count = 0;
    for (size_t i = 0; i < study->sweep->settings.count; i++) {
        const struct setting *setting = study->sweep->settings.item[i];
        if (setting->key->role == ROLE_SET &&
            setting_largest(setting) > setting_smallest(setting)) {
            keys[count++] = (int)(setting->key - key_table);
        }
    }
    return count;
}
