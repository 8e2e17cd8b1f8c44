/* A job written back as YAML. The stream's error flag is checked once, at the end. */
#include "base/utf8.h"
#include "job/job.h"
#include "job/settings.h"
#include "job/spelling.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Characters that text_clean() or YAML would change if they stood in the text as they are. */
static bool needs_escape(uint32_t code) {
    return code == 0xA0 || code == 0xAD || (code >= 0x2000 && code <= 0x2060) || code == 0x3000 ||
           (code >= 0xFEFF && code <= 0xFFFF);
}

static void write_name(FILE *out, const char *name) {
    size_t length = strlen(name);
    (void)fputs("  \"", out);
    for (size_t at = 0; at < length;) {
        uint32_t code = 0;
        size_t size = utf8_decode(name + at, length - at, &code);
        if (needs_escape(code)) {
            (void)fprintf(out, "\\u%04X", code);
        } else {
            (void)fprintf(out, "%s%.*s", code == '"' || code == '\\' ? "\\" : "", (int)size,
                          name + at);
        }
        at += size;
    }
    (void)fputs("\":\n", out);
}

static void write_list(FILE *out, const struct key *key, const double *value, size_t count) {
    for (size_t i = 0; i < count; i++) {
        (void)fprintf(out, "%s%s", i == 0 ? "[" : ", ", key_spell(key, value[i]).text);
    }
    (void)fputs("]", out);
}

static void write_setting(FILE *out, const char *indent, const struct setting *setting) {
    const struct key *key = setting->key;
    (void)fprintf(out, "%s%s: ", indent, key->name);
    if (setting->count <= 1) {
        (void)fputs(setting->count == 0 ? key->fallback : key_spell(key, setting->value[0]).text,
                    out);
    } else if (setting->is_range) {
        (void)fprintf(out, "{from: %s, to: %s, count: %zu%s}", number_spell(setting->value[0]).text,
                      number_spell(setting->value[setting->count - 1]).text, setting->count,
                      setting->log ? ", log: true" : "");
    } else if (key->role == ROLE_POINTS) {
        for (size_t i = 0; i < setting->count; i += 2) {
            (void)fputs(i == 0 ? "[" : ", ", out);
            write_list(out, key, setting->value + i, 2);
        }
        (void)fputs("]", out);
    } else {
        write_list(out, key, setting->value, setting->count);
    }
    (void)fputs("\n", out);
}

static bool is_swept(const struct setting *setting) {
    return setting->key->role == ROLE_SET && setting->count > 1;
}

/* A study has one `zip`. To keep the order of its sets, every swept key then joins that list. */
static void write_swept(FILE *out, const struct settings *settings) {
    bool zipped = false;
    for (size_t i = 0; i < settings->count; i++) {
        zipped = zipped || (is_swept(settings->item[i]) && settings_group(settings, i) > 1);
    }
    (void)fputs(zipped ? "    zip:\n" : "", out);
    for (size_t first = 0; first < settings->count; first += settings_group(settings, first)) {
        for (size_t i = first; i < first + settings_group(settings, first); i++) {
            const char *in_zip = i == first ? "      - " : "        ";
            if (is_swept(settings->item[i])) {
                write_setting(out, zipped ? in_zip : "    ", settings->item[i]);
            }
        }
    }
}

char *job_resolved(const struct job *job) {
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    if (out == NULL) {
        return NULL;
    }
    (void)fputs("studies:\n", out);
    for (size_t s = 0; s < job->studies; s++) {
        const struct settings *settings = &job->study[s].sweep->settings;
        write_name(out, job->study[s].name);
        write_swept(out, settings);
        for (int k = 0; k < key_count(); k++) {
            const struct setting *setting = settings_find(settings, &key_table[k]);
            if (!is_swept(setting)) {
                write_setting(out, "    ", setting);
            }
        }
    }
    bool failed = ferror(out) != 0;
    if (fclose(out) != 0 || failed) {
        free(text);
        return NULL;
    }
    return text;
}
