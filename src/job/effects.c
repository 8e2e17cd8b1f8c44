#include "job/effects.h"

#include "job/needs.h"
#include "job/spelling.h"
#include "job/sweep.h"
#include "task/datasets.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NAMED_STUDIES = 4 };

struct survey {
    const struct study *study;
    size_t studies;
    const struct settings *defaults;
    struct warnings *warnings;
    uintptr_t *useful; /* [studies]: the sources of one key that have an effect somewhere */
    bool *idle;        /* [studies]: whether that key is given and has none */
};

/* The studies that one warning is about. */
struct affected {
    const struct setting *setting; /* of the first */
    const char *name[NAMED_STUDIES];
    size_t studies;
};

static void note(struct affected *affected, const struct study *study,
                 const struct setting *setting) {
    if (affected->studies < NAMED_STUDIES) {
        affected->name[affected->studies] = study->name;
    }
    affected->setting = affected->studies++ == 0 ? setting : affected->setting;
}

/* "key: in studies 'a', 'b', what why". */
static void report(const struct survey *survey, const struct affected *affected,
                   enum warning_code code, const char *what, const char *why) {
    if (affected->studies == 0) {
        return;
    }
    char where[NAMED_STUDIES * 70 + 64] = "";
    int used = 0;
    for (size_t i = 0; survey->studies > 1 && i < affected->studies && i < NAMED_STUDIES; i++) {
        const char *lead = affected->studies > 1 ? "in studies " : "in study ";
        used += snprintf(where + used, sizeof where - (size_t)used, "%s'%.60s', ",
                         i == 0 ? lead : "", affected->name[i]);
    }
    if (affected->studies > NAMED_STUDIES) {
        (void)snprintf(where + used, sizeof where - (size_t)used, "and %zu more, ",
                       affected->studies - NAMED_STUDIES);
    }
    warnings_add(survey->warnings, code, affected->setting->key, affected->setting->place,
                 "%s: %s%s %s", affected->setting->key->name, where, what, why);
}

/* A key, or one word of `keep`, and what it needs. */
struct question {
    const struct setting *fallback;
    const struct need *need; /* NULL for a word */
    int word;
};

/* NULL where the study leaves the key at its default, or lacks the word. */
static const struct setting *given(const struct question *question, const struct study *study) {
    const struct setting *fallback = question->fallback;
    const struct setting *setting = settings_find(&study->sweep->settings, fallback->key);
    for (size_t i = 0; i < setting->count; i++) {
        if (question->need != NULL ? fallback->count == 0 || setting->value[i] != fallback->value[0]
                                   : setting->value[i] == question->word) {
            return setting;
        }
    }
    return NULL;
}

static bool stores_word(const struct study *study, const struct params *set, int word) {
    struct protocol protocol = study->protocol;
    protocol.keep = keep_bits(word);
    size_t with_word = record_layout(set, &protocol).total;
    protocol.keep = 0;
    return with_word > record_layout(set, &protocol).total;
}

static bool has_effect(const struct question *question, const struct study *study) {
    for (size_t index = 0; index < study->sets; index++) {
        struct params set = study_params(study, index);
        if (question->need != NULL ? question->need->is_met(study, &set)
                                   : stores_word(study, &set, question->word)) {
            return true;
        }
    }
    return false;
}

/* A study that gives most keys itself was written out by job_resolved(), which copies the keys at
 * the top into every study. They still count as written once. */
static uintptr_t source_of(const struct study *study, const struct setting *setting) {
    const struct settings *settings = &study->sweep->settings;
    size_t written = 0;
    for (size_t i = 0; i < settings->count; i++) {
        written += settings->item[i].rank > 0;
    }
    return 2 * written > settings->count ? 0 : (uintptr_t)setting->source;
}

static int compare_sources(const void *a, const void *b) {
    uintptr_t x = *(const uintptr_t *)a;
    uintptr_t y = *(const uintptr_t *)b;
    return (x > y) - (x < y);
}

/* In a zip, its partners may still tell the sets apart. */
static bool is_swept_alone(const struct study *study, const struct setting *setting) {
    const struct settings *settings = &study->sweep->settings;
    size_t zipped = 0;
    for (size_t i = 0; setting->zip != 0 && i < settings->count; i++) {
        zipped += settings->item[i].zip == setting->zip;
    }
    return setting->key->role == ROLE_SET && setting->count > 1 && zipped < 2;
}

/* A value that studies share is in order if one of them uses it. A sweep is not: it multiplies the
 * work of the others. */
static struct affected find_idle(const struct survey *survey, const struct question *question) {
    size_t useful = 0;
    for (size_t s = 0; s < survey->studies; s++) {
        const struct setting *setting = given(question, &survey->study[s]);
        survey->idle[s] = setting != NULL && !has_effect(question, &survey->study[s]);
        if (setting != NULL && !survey->idle[s]) {
            survey->useful[useful++] = source_of(&survey->study[s], setting);
        }
    }
    qsort(survey->useful, useful, sizeof *survey->useful, compare_sources);
    struct affected affected = {.studies = 0};
    for (size_t s = 0; s < survey->studies; s++) {
        const struct study *study = &survey->study[s];
        const struct setting *setting = survey->idle[s] ? given(question, study) : NULL;
        if (setting != NULL && (is_swept_alone(study, setting) ||
                                bsearch(&(uintptr_t){source_of(study, setting)}, survey->useful,
                                        useful, sizeof *survey->useful, compare_sources) == NULL)) {
            note(&affected, study, setting);
        }
    }
    return affected;
}

static void check_needs(const struct survey *survey) {
    bool reported[MAX_KEYS] = {false};
    for (const struct need *need = need_table; need->keys != NULL; need++) {
        for (const char *const *name = need->keys; *name != NULL; name++) {
            const struct key *key = key_find(*name);
            if (reported[key - key_table]) {
                continue;
            }
            struct question question = {settings_find(survey->defaults, key), need, 0};
            struct affected affected = find_idle(survey, &question);
            reported[key - key_table] = affected.studies > 0;
            bool swept =
                affected.studies > 0 && key->role == ROLE_SET && affected.setting->count > 1;
            report(survey, &affected, need->code,
                   swept ? "the sweep has no effect" : "the key has no effect", need->otherwise);
        }
    }
}

static void check_keep(const struct survey *survey) {
    const struct setting *fallback = settings_find(survey->defaults, key_find("keep"));
    for (int word = 0; fallback->key->word(word) != NULL; word++) {
        if (word != fallback->value[0] && keep_bits(word) != 0) {
            struct affected affected = find_idle(survey, &(struct question){fallback, NULL, word});
            char what[100];
            (void)snprintf(what, sizeof what, "'%s' has no effect,", fallback->key->word(word));
            report(survey, &affected, WARNING_NEEDS_KEY, what, "since no task computes that");
        }
    }
}

static bool passes_the_box(const struct study *study, const struct setting *setting) {
    return setting_largest(setting) > M_SQRT2 * setting_smallest(study_setting(study, "box"));
}

static bool misses_the_tests(const struct study *study, const struct setting *setting) {
    return isfinite(setting_smallest(setting)) && study_tests(study) &&
           study_setting(study, "test_peclet")->rank == 0;
}

/* Whether it holds for a mill that the study runs: of training, or of the tests if there are any.
 */
static bool any_mill(const struct study *study, bool (*holds)(const struct mill *mill)) {
    for (size_t n = 0; n < study->sets; n++) {
        struct params set = study_params(study, n);
        if (holds(&set.mill) || (study_tests(study) && holds(&set.test))) {
            return true;
        }
    }
    return false;
}

/* A step moves the drop by about λ0 · dt of its position; a float rounds that to 6e-8. */
static bool barely_moves(const struct mill *mill) {
    return 2 * mill->roller_radius * mill->roller_radius * mill->dt < 1e-5;
}

static bool rounds_the_motion(const struct study *study, const struct setting *setting) {
    return setting->value[0] == PRECISION_SINGLE && any_mill(study, barely_moves);
}

static bool is_below_rounding(const struct study *study, const struct setting *setting) {
    bool below = false;
    for (size_t i = 0; i < setting->count; i++) {
        below |= setting->value[i] > 0 && setting->value[i] < rounding_level(&study->protocol);
    }
    return below && study->protocol.precision == PRECISION_SINGLE;
}

/* Of equal terms, a float's sum is off by 0.1% after 10,000, and by 2% after 100,000. */
static bool rounds_the_sums(const struct study *study, const struct setting *setting) {
    bool too_long = false;
    for (size_t n = 0; setting->value[0] == PRECISION_SINGLE && n < study->sets; n++) {
        too_long |= study_params(study, n).test.steps > 10000;
    }
    return too_long && study_tests(study);
}

static bool outgrows_the_grid(const struct study *study, const struct setting *setting) {
    return study->protocol.grid > 1 && setting_largest(setting) > setting_smallest(setting) &&
           study_setting(study, "grid_extent")->rank == 0;
}

/* A grid_extent on such a grid has a warning of its own. */
static bool is_one_point(const struct study *study, const struct setting *setting) {
    return setting_largest(setting) == 1 && study_setting(study, "grid_extent")->rank == 0;
}

/* Values that have an effect, but hardly the one that was meant. */
static void check_surprises(const struct survey *survey) {
    static const char ROUNDING[] = "single precision cannot resolve so small a distance;";
    static const struct {
        const char *key;
        bool (*applies)(const struct study *study, const struct setting *setting);
        const char *what, *advice;
    } surprises[] = {
        {"peclet", misses_the_tests,
         "the noise is in training and evaluation, but not in the tests;",
         "give test_peclet too, as inf if that is meant"},
        {"success_radius", passes_the_box, "the radius takes in the whole box,",
         "so every drop that stays inside is a success; it is in the same units as box"},
        {"stop_below", passes_the_box, "every distance in the box is below this,",
         "so training stops after one batch; it is a distance, not a share of successes"},
        {"precision", rounds_the_motion, "single precision rounds away part of each step's motion",
         "with so small a dt or roller_radius; use double"},
        {"precision", rounds_the_sums, "single precision rounds the sums of time and effort",
         "in tests of over 10,000 steps; use double"},
        {"success_radius", is_below_rounding, ROUNDING, "use precision: double"},
        {"stop_below", is_below_rounding, ROUNDING, "use precision: double"},
        {"box", outgrows_the_grid, "the grid covers only the smallest box;",
         "give each box a study of its own, or give grid_extent if that is meant"},
        {"grid", is_one_point, "a grid of 1 tests from the centre alone;",
         "the key counts the starts along a side, such as 25"},
    };
    for (size_t i = 0; i < sizeof surprises / sizeof *surprises; i++) {
        struct affected affected = {.studies = 0};
        for (const struct study *study = survey->study; study < survey->study + survey->studies;
             study++) {
            const struct setting *setting = study_setting(study, surprises[i].key);
            if (surprises[i].applies(study, setting)) {
                note(&affected, study, setting);
            }
        }
        report(survey, &affected, WARNING_SURPRISE, surprises[i].what, surprises[i].advice);
    }
}

enum outcome effects_check(struct reading *reading, const struct study *studies, size_t count,
                           const struct settings *defaults) {
    struct survey survey = {.study = studies,
                            .studies = count,
                            .defaults = defaults,
                            .warnings = reading->warnings,
                            .useful = calloc(count, sizeof *survey.useful),
                            .idle = calloc(count, sizeof *survey.idle)};
    bool has_room = survey.useful != NULL && survey.idle != NULL;
    if (has_room) {
        check_needs(&survey);
        check_keep(&survey);
        check_surprises(&survey);
    }
    free(survey.useful);
    free(survey.idle);
    return has_room ? OUTCOME_OK : no_memory_for_job(reading->error);
}
