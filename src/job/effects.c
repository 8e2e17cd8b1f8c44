/* Applies the rules in the rows of the key table: warns of keys that change nothing, or not what
 * they seem to. */
#include "job/job.h"
#include "job/settings.h"

#include <stdio.h>
#include <stdlib.h>

enum { NAMED_STUDIES = 4 };

/* One rule of one key, or one word of `keep`, asked of every study. */
struct survey {
    const struct job *job;
    struct warnings *warnings;
    const struct setting *fallback; /* the key's default */
    const struct rule *rule;        /* NULL for a word */
    int word;
    bool *affected;    /* [studies]: whether the warning is about it */
    uintptr_t *useful; /* [studies]: the sources of the key that have an effect somewhere */
};

static const struct setting *setting_in(const struct survey *survey, size_t study) {
    return settings_find(&survey->job->study[study].sweep->settings, survey->fallback->key);
}

/* Warns "key: in studies 'a', 'b', what". Returns false if no study is affected. */
static bool report(const struct survey *survey) {
    const struct job *job = survey->job;
    const struct setting *first = NULL;
    char names[NAMED_STUDIES * 70 + 64] = "";
    size_t used = 0;
    size_t count = 0;
    for (size_t s = 0; s < job->studies; s++) {
        if (survey->affected[s] && count++ < NAMED_STUDIES) {
            first = first != NULL ? first : setting_in(survey, s);
            used += (size_t)snprintf(names + used, sizeof names - used, "'%.60s', ",
                                     job->study[s].name);
        }
    }
    if (first == NULL) {
        return false;
    }
    if (count > NAMED_STUDIES) {
        (void)snprintf(names + used, sizeof names - used, "and %zu more, ", count - NAMED_STUDIES);
    }
    const struct key *key = first->key;
    const struct rule *rule = survey->rule;
    char what[200] = "";
    if (rule == NULL) {
        (void)snprintf(what, sizeof what, "'%s' has no effect, since no task computes that",
                       key->word(survey->word));
    } else if (rule->is_met != NULL) {
        (void)snprintf(what, sizeof what, "the %s has no effect ",
                       key->role == ROLE_SET && first->count > 1 ? "sweep" : "key");
    }
    const char *lead = job->studies == 1 ? "" : count == 1 ? "in study " : "in studies ";
    warnings_add(survey->warnings, rule != NULL ? rule->code : WARNING_NEEDS_KEY, key, first->place,
                 "%s: %s%s%s%s", key->name, lead, job->studies > 1 ? names : "", what,
                 rule != NULL ? rule->text[key_is_twin(key) && rule->text[1] != NULL] : "");
    return true;
}

/* False where the study leaves the key at its default, or lacks the word. */
static bool is_given(const struct survey *survey, const struct setting *setting) {
    for (size_t i = 0; survey->rule == NULL && i < setting->count; i++) {
        if (setting->value[i] == survey->word) {
            return true;
        }
    }
    return survey->rule != NULL && setting_differs(setting, survey->fallback);
}

static bool stores_word(const struct study *study, const struct params *set, int word) {
    struct protocol protocol = study->protocol;
    protocol.keep = keep_bits(word);
    size_t with_word = record_layout(set, &protocol).total;
    protocol.keep = 0;
    return with_word > record_layout(set, &protocol).total;
}

/* A key of the mill also applies to the test mill, unless its twin is given. */
static bool has_effect(const struct survey *survey, const struct study *study) {
    const struct key *key = survey->fallback->key;
    const struct rule *need = survey->rule;
    bool in_tests = key_is_of_mill(key) && study_tests(study) &&
                    study_test_setting(study, key->name)->key == key;
    for (size_t index = 0; index < study->sets; index++) {
        struct params set = study_params(study, index);
        if (need == NULL ? stores_word(study, &set, survey->word)
                         : need->is_met(study, &set, key_is_twin(key) ? &set.test : &set.mill) ||
                               (in_tests && need->is_met(study, &set, &set.test))) {
            return true;
        }
    }
    return false;
}

/* Where a setting was written. A study with more keys of its own than a person would write comes
 * from job_resolved(), which copies the top of the job into every study; those count as written
 * once. */
static uintptr_t source_of(const struct study *study, const struct setting *setting) {
    enum { MOST_BY_HAND = 25 };
    const struct settings *settings = &study->sweep->settings;
    size_t written = 0;
    for (size_t i = 0; i < settings->count; i++) {
        written += settings->item[i]->rank > 0;
    }
    return written > MOST_BY_HAND ? 0 : (uintptr_t)setting->source;
}

static int compare_sources(const void *a, const void *b) {
    uintptr_t x = *(const uintptr_t *)a;
    uintptr_t y = *(const uintptr_t *)b;
    return (x > y) - (x < y);
}

/* A key in a zip is not, since its partners may still tell the sets apart. */
static bool is_swept_alone(const struct study *study, const struct setting *setting) {
    const struct settings *settings = &study->sweep->settings;
    size_t zipped = 0;
    for (size_t i = 0; setting->zip != 0 && i < settings->count; i++) {
        zipped += settings->item[i]->zip == setting->zip;
    }
    return setting->key->role == ROLE_SET && setting->count > 1 && zipped < 2;
}

/* A value that studies share needs only one that uses it. A shared sweep must be used by all, since
 * it multiplies their work. Returns whether there was a warning. */
static bool check_need(const struct survey *survey) {
    const struct job *job = survey->job;
    size_t useful = 0;
    for (size_t s = 0; s < job->studies; s++) {
        const struct setting *setting = setting_in(survey, s);
        bool given = is_given(survey, setting);
        survey->affected[s] = given && !has_effect(survey, &job->study[s]);
        if (given && !survey->affected[s]) {
            survey->useful[useful++] = source_of(&job->study[s], setting);
        }
    }
    qsort(survey->useful, useful, sizeof *survey->useful, compare_sources);
    for (size_t s = 0; s < job->studies; s++) {
        if (survey->affected[s] && !is_swept_alone(&job->study[s], setting_in(survey, s))) {
            uintptr_t source = source_of(&job->study[s], setting_in(survey, s));
            survey->affected[s] =
                bsearch(&source, survey->useful, useful, sizeof source, compare_sources) == NULL;
        }
    }
    return report(survey);
}

static void check_key(struct survey *survey, const struct key *key) {
    bool reported = false;
    for (int n = 0; n < MAX_RULES && key->needs[n] != NULL && !reported; n++) {
        survey->rule = key->needs[n];
        reported = check_need(survey);
    }
    for (int n = 0; n < MAX_RULES && key->surprises[n] != NULL; n++) {
        survey->rule = key->surprises[n];
        for (size_t s = 0; s < survey->job->studies; s++) {
            survey->affected[s] =
                survey->rule->applies(&survey->job->study[s], setting_in(survey, s));
        }
        report(survey);
    }
}

enum outcome job_warn(struct reading *reading, const struct job *job,
                      const struct settings *defaults) {
    struct survey survey = {
        .job = job,
        .warnings = reading->warnings,
        .affected = slab_allocate(&reading->scratch, job->studies * sizeof *survey.affected),
        .useful = slab_allocate(&reading->scratch, job->studies * sizeof *survey.useful)};
    if (survey.affected == NULL || survey.useful == NULL) {
        return no_memory_for_job(reading->error);
    }
    for (int k = 0; k < key_count(); k++) {
        survey.fallback = defaults->item[k];
        check_key(&survey, &key_table[k]);
    }
    const struct key *keep = key_find("keep");
    survey.fallback = settings_find(defaults, keep);
    survey.rule = NULL;
    for (survey.word = 0; keep->word(survey.word) != NULL; survey.word++) {
        if (survey.word != survey.fallback->value[0] && keep_bits(survey.word) != 0) {
            check_need(&survey);
        }
    }
    return OUTCOME_OK;
}
