/* The text of a job, from a file's bytes to a tree of YAML nodes, within the limits of limits.h. */
#ifndef FOURROLL_JOB_DOCUMENT_H
#define FOURROLL_JOB_DOCUMENT_H

#include "job/keys.h"
#include "job/limits.h"
#include "job/messages.h"

#include <stdint.h>

/* job_resolved() writes every key for every study, and the reader must accept that. Beside its
 * list, a key takes at most 12 nodes and 160 bytes, as a range in a zip. A number in a list takes
 * at most 26 bytes. A study's name counts as 16 keys. */
enum {
    MAX_NODES = MAX_VALUES + 12 * MAX_STUDIES * (MAX_KEYS + 16),
    MAX_RESOLVED_MIB = (26L * MAX_VALUES + 160L * MAX_STUDIES * (MAX_KEYS + 16)) / (1L << 20U) + 1,
};

/* Memory that is handed out in small pieces and freed at once. A list of slabs starts as NULL. */
struct slab;

/* Returns zeroed memory, or NULL. */
void *slab_allocate(struct slab **slabs, size_t size);
void slabs_free(struct slab *slabs);

/* What the parts of the reader share while one job is read. */
struct reading {
    enum caller caller;
    struct error *error;
    struct warnings *warnings;
    struct slab *scratch; /* freed once the job is read */
    struct slab *kept;    /* freed with the job */
    size_t values;        /* in lists and ranges so far, against MAX_VALUES */
    unsigned rank, zips;
};

/* Reads the file at `path`, or standard input if it is NULL. Start `*text` at NULL and `*length` at
 * 0. The caller frees the text, on failure too. */
enum outcome text_load(const char *path, struct place place, char **text, size_t *length,
                       struct error *error);

/* An invisible character that was dropped, and where the next visible one stands. */
struct mark {
    uint32_t line, column; /* in characters, from 0 */
    uint16_t code;
    bool may_be_dash; /* some programs show it as one, or put it in the place of one */
};

struct clean_text {
    char *text;
    struct mark *mark; /* in the text's order */
    size_t marks;
};

/* Decodes UTF-8, -16 or -32, drops invisible marks, and turns every kind of space and line end
 * into ' ' and '\n'. Only tabs that indent something remain. The caller frees the text and the
 * marks, on failure too. */
enum outcome text_clean(const char *bytes, size_t length, struct place place,
                        struct clean_text *clean, struct error *error);

enum node_kind { NODE_TEXT, NODE_LIST, NODE_MAP };

struct node {
    union {
        const char *text;         /* "" where the value was left out */
        const struct node *first; /* a map's children are key, value, key, value, ... */
    };
    const struct node *next;
    enum node_kind kind;
    unsigned count; /* of children */
    unsigned line;
    bool glued;         /* only a comma parts it from the text before, as the 5 in [0,5] */
    bool may_hide_dash; /* `hidden` may have been meant as one */
    uint16_t hidden;    /* an invisible character that was dropped from the text, or 0 */
};

/* `start.line` is 1, or 0 if messages are to name no lines. `*root` lives in the reading's scratch
 * memory, and is NULL if the document is empty. */
enum outcome document_read(struct reading *reading, const char *bytes, size_t length,
                           struct place start, const struct node **root);

bool node_is_empty(const struct node *node);

/* Where `node` stands, in the text that `place` points into. */
struct place place_at(struct place place, const struct node *node);

/* More than there are names, so a map that is cut short still has a bad name to report. */
enum { MAX_ENTRIES = MAX_KEYS + 3 };

/* The merged entries come first, then the map's own. */
struct entries {
    struct {
        const struct node *name; /* text; its value is `name->next` */
        const struct node *map;  /* where it was written */
    } item[MAX_ENTRIES];
    size_t count;
};

/* Applies YAML's merge key: `<<: *other`, or a list of such aliases, adds the keys that a map
 * lacks. A key that it has keeps its whole value, even if both values are maps. An empty node has
 * no entries. A name that one map repeats is left to the caller. */
enum outcome map_entries(const struct node *map, struct place place, struct entries *entries,
                         struct error *error);

#endif
