#include "job/key_hints.h"

#include "job/limits.h"
#include "job/spelling.h"

#include <stdio.h>
#include <string.h>

static const char GIVE_THREADS[] = "give --threads on the command line";
static const char GIVE_OUTPUT[] = "give -o on the command line";

/* Names from machine learning, other solvers and the laboratory. */
static const struct synonym {
    const char *names; /* parted by spaces; each also stands for n_NAME, num_NAME and max_NAME */
    const char *key;   /* NULL if no key does that */
    const char *note;
} synonyms[] = {
    {"seed random_seed random_state rng rng_seed manual_seed", "first_seed",
     "add seeds: 1 to run that seed alone"},
    {"repeats repetitions replicates runs trials", "seeds", NULL},
    {"lr learning_rate learningrate learnrate step_size eta", "alpha",
     "the critic's, 'beta', follows it"},
    {"actor_lr lr_actor policy_lr actor_learning_rate", "alpha", NULL},
    {"critic_lr lr_critic value_lr critic_learning_rate", "beta", NULL},
    {"discount discount_factor discountfactor discount_rate", "gamma", NULL},
    {"epochs epoch maxepochs iterations iters iter", "batches",
     "each batch has 'episodes' episodes"},
    {"batch_size batchsize train_episodes training_episodes maxepisodes", "episodes", NULL},
    {"total_timesteps total_steps total_episodes", "batches",
     "training lasts batches × episodes × steps"},
    {"horizon episode_length episode_steps timesteps time_steps", "steps", NULL},
    {"time_step timestep delta_t", "dt", NULL},
    {"delay latency", "lag", NULL},
    {"algorithm algo agent policy method model", "controller", NULL},
    {"degree polynomial_order", "order", NULL},
    {"x0 y0 x y position initial_position initial_condition starts", "start", NULL},
    {"tolerance tol threshold", "success_radius", "'stop_below' ends training early"},
    {"early_stopping patience", "stop_below", NULL},
    {"reynolds_number", "reynolds", NULL},
    {"peclet_number diffusivity diffusion thermal_noise", "peclet",
     "tests take theirs from 'test_peclet'"},
    {"noise sigma noise_std", "sensor_noise", "thermal noise is set by 'peclet'"},
    {"kp", "gain", NULL},
    {"dtype", "precision", NULL},
    {"device gpu cuda", NULL, "jobs run on the processor's cores; --threads says on how many"},
    {"threads jobs workers cores cpus processes", NULL, GIVE_THREADS},
    {"output out outfile output_file output_dir save_path", NULL, GIVE_OUTPUT},
    {"kernel time_limit overwrite quiet dry_run", NULL,
     "it is an option of the command line; see 'fourroll run --help'"},
    {"name title description comment", NULL,
     "a study is named under 'studies:', and a comment starts with #"},
    {"sweep parameters params hyperparameters config defaults", NULL,
     "keys stand at the top of the job or in a study, and a list of values sweeps a key"},
    {"viscosity density temperature spacing rate omega rpm drop_radius", NULL,
     "a job has no dimensions; 'fourroll units' turns laboratory values into keys"},
    {"epsilon entropy entropy_coef ent_coef optimizer momentum weight_decay layers hidden_size "
     "activation buffer_size",
     NULL, "the actor-critic has no such setting; it has alpha, beta, gamma, order and peakedness"},
};

static const char *without_prefix(const char *name) {
    static const char *const prefixes[] = {"n_", "num_", "max_", "n-", "num-", "max-", NULL};
    for (const char *const *prefix = prefixes; *prefix != NULL; prefix++) {
        if (strncasecmp(name, *prefix, strlen(*prefix)) == 0) {
            return name + strlen(*prefix);
        }
    }
    return name;
}

static const struct synonym *find_synonym(const char *name) {
    for (size_t s = 0; s < sizeof synonyms / sizeof *synonyms; s++) {
        for (const char *at = synonyms[s].names; *at != '\0'; at += strspn(at, " ")) {
            char word[32];
            size_t length = strcspn(at, " ");
            (void)snprintf(word, sizeof word, "%.*s", (int)length, at);
            if (words_match(without_prefix(name), word)) {
                return &synonyms[s];
            }
            at += length;
        }
    }
    return NULL;
}

const struct key *key_meant(const char *name) {
    const struct synonym *synonym = find_synonym(name);
    if (synonym != NULL) {
        return synonym->key != NULL ? key_find(synonym->key) : NULL;
    }
    for (int k = 0; k < key_count(); k++) {
        if (key_table[k].symbol[0] != '\0' && words_match(name, key_table[k].symbol)) {
            return &key_table[k];
        }
    }
    return key_find(without_prefix(name));
}

static const char *nearest_name(const char *name) {
    static const char *const structure[] = {"zip", "studies"};
    const char *nearest = "";
    size_t least = SIZE_MAX;
    for (int k = 0; k < key_count() + 2; k++) {
        const char *known = k < key_count() ? key_table[k].name : structure[k - key_count()];
        size_t distance = words_distance(name, known);
        /* "radius" is far from roller_radius by letters alone. */
        if (distance > 2 && strlen(name) > 2 && strcasestr(known, name) != NULL) {
            distance = 2;
        }
        if (distance < least) {
            least = distance;
            nearest = known;
        }
    }
    return nearest;
}

enum outcome refuse_unknown_key(const struct reading *reading, const char *name,
                                const struct node *value, struct place place) {
    const struct synonym *synonym = find_synonym(name);
    const char *note = synonym != NULL && synonym->note != NULL ? synonym->note : "";
    if (reading->caller != CALLER_COMMAND && (note == GIVE_THREADS || note == GIVE_OUTPUT)) {
        note = note == GIVE_THREADS ? "only the function that runs a job takes `threads`"
                                    : "only the functions that run a job take `output`";
    }
    struct error *error = reading->error;
    const struct key *key = key_meant(name);
    if (key != NULL) {
        double number = 0;
        char line[MAX_TEXT_BYTES + 64] = "";
        if (value->kind == NODE_TEXT && key->role != ROLE_POINTS && key->type != KEY_WORD &&
            number_parse(value->text, &number) && key_accepts(key, number) &&
            strncasecmp(name, "total", 5) != 0) {
            (void)snprintf(line, sizeof line, ", so write %s: %s", key->name, value->text);
        }
        return REFUSE(error, place, "unknown key '%s'; a job calls it '%s' (%s; default %s)%s%s%s",
                      name, key->name, key->meaning, key->fallback, line,
                      note[0] != '\0' ? "; " : "", note);
    }
    if (note[0] != '\0') {
        return REFUSE(error, place, "unknown key '%s'; %s", name, note);
    }
    return REFUSE(error, place, "unknown key '%s'; the nearest is '%s', and %s lists them all%s",
                  name, nearest_name(name), list_of_keys(reading->caller),
                  strpbrk(name, ":=") != NULL ? "; write 'key: value'" : "");
}
