#include "job/document.h"

#include "base/utf8.h"
#include "job/spelling.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

enum { SLAB_WORDS = 4096 };

struct slab {
    struct slab *next;
    size_t left; /* words not yet handed out */
    uint64_t word[];
};

struct anchor {
    const char *name;
    const struct node *node;
    size_t values; /* what an alias of it adds, written out */
    int levels;
};

struct tree_builder {
    yaml_parser_t parser;
    yaml_event_t event;
    struct clean_text clean;
    size_t marks_passed;
    struct place start; /* of the text */
    const struct node *root;
    struct reading *reading;
    struct error *error; /* the reading's */
    void *anchor_tree;   /* of tsearch() */
    size_t anchors, aliases, values;
    size_t after_comma; /* where a text would start that is glued to the last one */
    int deepest;
};

void *slab_allocate(struct slab **slabs, size_t size) {
    size_t words = (size + sizeof(uint64_t) - 1) / sizeof(uint64_t);
    if (*slabs == NULL || (*slabs)->left < words) {
        size_t room = words > SLAB_WORDS / 4 ? words : SLAB_WORDS;
        struct slab *slab = calloc(1, sizeof *slab + room * sizeof(uint64_t));
        if (slab == NULL) {
            return NULL;
        }
        /* A large piece has a slab of its own, behind the one that is in use. */
        slabs = room == words && *slabs != NULL ? &(*slabs)->next : slabs;
        *slab = (struct slab){*slabs, room};
        *slabs = slab;
    }
    (*slabs)->left -= words;
    return (*slabs)->word + (*slabs)->left;
}

void slabs_free(struct slab *slabs) {
    while (slabs != NULL) {
        struct slab *next = slabs->next;
        free(slabs);
        slabs = next;
    }
}

static struct place place_of(const struct tree_builder *builder, size_t lines_before) {
    return (struct place){builder->start.origin,
                          builder->start.line > 0 ? (unsigned)lines_before + 1 : 0};
}

static struct place here(const struct tree_builder *builder) {
    return place_of(builder, builder->event.start_mark.line);
}

static const char *line_start(const char *text, size_t lines_before) {
    for (; *text != '\0' && lines_before > 0; text++) {
        lines_before -= *text == '\n';
    }
    return text;
}

static enum outcome explain_syntax(const struct tree_builder *builder) {
    const yaml_parser_t *parser = &builder->parser;
    if (parser->error == YAML_MEMORY_ERROR) {
        return no_memory_for_job(builder->error);
    }
    size_t number = parser->problem_mark.line;
    const char *line = line_start(builder->clean.text, number);
    if (line[strspn(line, " ")] == '\t') {
        return REFUSE(builder->error, place_of(builder, number),
                      "a tab in the indentation leaves the nesting unclear; indent with spaces");
    }
    if (strncmp(line, "```", 3) == 0) {
        return REFUSE(builder->error, place_of(builder, number),
                      "the ``` lines are Markdown, not part of the job; remove them");
    }
    /* An unclosed bracket or a missing colon is noticed only on a later line. */
    if (parser->context != NULL && strstr(parser->context, "block") == NULL) {
        number = parser->context_mark.line;
        line = line_start(builder->clean.text, number);
    }
    line += strspn(line, " ");
    size_t length = strcspn(line, "\n");
    return REFUSE(builder->error, place_of(builder, number),
                  "not valid YAML at '%.*s': %s; write 'key: value' with a space after the colon, "
                  "close brackets and quotes, and indent the keys of a study alike",
                  length < 80 ? (int)length : 80, line, parser->problem);
}

static enum outcome advance(struct tree_builder *builder) {
    yaml_event_delete(&builder->event);
    return yaml_parser_parse(&builder->parser, &builder->event) ? OUTCOME_OK
                                                                : explain_syntax(builder);
}

static enum outcome keep_text(struct tree_builder *builder, const yaml_char_t *bytes, size_t length,
                              const char **kept) {
    const char *text = (const char *)bytes;
    if (length > MAX_TEXT_BYTES) {
        return REFUSE(builder->error, here(builder),
                      "'%.40s...' is longer than the limit of %d bytes", text, MAX_TEXT_BYTES);
    }
    if (strlen(text) < length || strstr(text, UNREADABLE_TEXT) != NULL) {
        return REFUSE(builder->error, here(builder),
                      "'%s' holds a control character or is in another encoding than UTF-8; "
                      "retype it, or save the job as UTF-8",
                      text);
    }
    char *copy = slab_allocate(&builder->reading->scratch, length + 1);
    if (copy == NULL) {
        return no_memory_for_job(builder->error);
    }
    *kept = memcpy(copy, text, length + 1);
    return OUTCOME_OK;
}

static enum outcome account(struct tree_builder *builder, size_t values, int depth) {
    builder->values += values;
    builder->deepest = depth > builder->deepest ? depth : builder->deepest;
    if (depth > MAX_NESTING) {
        return REFUSE(builder->error, here(builder),
                      "nesting is deeper than the limit of %d levels", MAX_NESTING);
    }
    if (builder->values > MAX_NODES) {
        return REFUSE(
            builder->error, here(builder),
            "with its aliases written out, the job passes the limit of %d names and values",
            MAX_NODES);
    }
    if (builder->aliases > MAX_ALIASES || builder->anchors > MAX_ALIASES) {
        return REFUSE(builder->error, here(builder), "more aliases or anchors than the limit of %d",
                      MAX_ALIASES);
    }
    return OUTCOME_OK;
}

static int compare_anchors(const void *a, const void *b) {
    return strcmp(((const struct anchor *)a)->name, ((const struct anchor *)b)->name);
}

/* An anchor is known only once its node has ended, so the tree has no cycles. */
static enum outcome read_alias(struct tree_builder *builder, int depth, struct node *node) {
    const char *name = (const char *)builder->event.data.alias.anchor;
    struct anchor **found =
        tfind(&(struct anchor){.name = name}, &builder->anchor_tree, compare_anchors);
    if (found == NULL) {
        return REFUSE(builder->error, here(builder),
                      "the alias *%.40s needs a finished value marked &%.40s above it", name, name);
    }
    *node = *(*found)->node;
    node->next = NULL;
    node->glued = false;
    builder->aliases++;
    return account(builder, (*found)->values, depth + (*found)->levels);
}

/* A later anchor replaces an earlier one of its name. */
static enum outcome add_anchor(struct tree_builder *builder, struct anchor anchor) {
    struct anchor *kept = slab_allocate(&builder->reading->scratch, sizeof *kept);
    if (kept == NULL) {
        return no_memory_for_job(builder->error);
    }
    *kept = anchor;
    struct anchor **found = tsearch(kept, &builder->anchor_tree, compare_anchors);
    if (found == NULL) {
        return no_memory_for_job(builder->error);
    }
    **found = anchor;
    builder->anchors++;
    return OUTCOME_OK;
}

static bool stands_before(const struct mark *mark, yaml_mark_t place) {
    return mark->line != place.line ? mark->line < place.line : mark->column < place.column;
}

/* A mark at either end of a text is harmless, unless it leads and may be a minus sign. */
static void note_hidden(struct tree_builder *builder, struct node *node) {
    yaml_mark_t start = builder->event.start_mark;
    for (; builder->marks_passed < builder->clean.marks; builder->marks_passed++) {
        const struct mark *mark = &builder->clean.mark[builder->marks_passed];
        if (!stands_before(mark, builder->event.end_mark)) {
            return;
        }
        bool leads = mark->line == start.line && mark->column == start.column;
        if (!stands_before(mark, start) && (mark->may_be_dash || !leads) && !node->may_hide_dash) {
            node->hidden = mark->code;
            node->may_hide_dash = mark->may_be_dash;
        }
    }
}

/* Any other tag, such as !linspace, asks for something that the reader does not do. */
static void check_tag(const struct tree_builder *builder, const char *tag) {
    static const char prefix[] = "tag:yaml.org,2002:";
    tag += strncmp(tag, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0;
    if (!word_is_among(tag, "str int float bool null merge seq map python/tuple")) {
        warnings_add(builder->reading->warnings, WARNING_SPELLING, NULL, here(builder),
                     "the YAML tag '%.60s' has no effect; the value is read as if it had none",
                     tag);
    }
}

static enum outcome read_node(struct tree_builder *builder, int depth, struct node **result);

static enum outcome read_children(struct tree_builder *builder, int depth, struct node *parent) {
    for (const struct node **link = &parent->first;; parent->count++) {
        TRY(advance(builder));
        if (builder->event.type == YAML_SEQUENCE_END_EVENT ||
            builder->event.type == YAML_MAPPING_END_EVENT) {
            return OUTCOME_OK;
        }
        struct node *child = NULL;
        TRY(read_node(builder, depth + 1, &child));
        *link = child;
        link = &child->next;
    }
}

/* The events of texts, lists and maps all begin with an anchor and a tag, so `scalar` gives both.
 */
static enum outcome read_content(struct tree_builder *builder, int depth, struct node *node) {
    const yaml_event_t *event = &builder->event;
    TRY(account(builder, 1, depth));
    if (event->data.scalar.tag != NULL) {
        check_tag(builder, (const char *)event->data.scalar.tag);
    }
    if (event->type != YAML_SCALAR_EVENT) {
        node->kind = event->type == YAML_MAPPING_START_EVENT ? NODE_MAP : NODE_LIST;
        return read_children(builder, depth, node);
    }
    note_hidden(builder, node);
    node->glued = event->start_mark.index == builder->after_comma;
    builder->after_comma = event->end_mark.index + 1;
    return keep_text(builder, event->data.scalar.value, event->data.scalar.length, &node->text);
}

static enum outcome read_node(struct tree_builder *builder, int depth, struct node **result) {
    struct node *node = slab_allocate(&builder->reading->scratch, sizeof *node);
    if (node == NULL) {
        return no_memory_for_job(builder->error);
    }
    *node = (struct node){.kind = NODE_TEXT, .line = here(builder).line};
    *result = node;
    if (builder->event.type == YAML_ALIAS_EVENT) {
        return read_alias(builder, depth, node);
    }
    const yaml_char_t *name = builder->event.data.scalar.anchor;
    if (name == NULL) {
        return read_content(builder, depth, node);
    }
    struct anchor anchor = {.node = node};
    TRY(keep_text(builder, name, strlen((const char *)name), &anchor.name));
    size_t values = builder->values;
    int deepest = builder->deepest;
    builder->deepest = depth;
    TRY(read_content(builder, depth, node));
    anchor.values = builder->values - values;
    anchor.levels = builder->deepest - depth;
    TRY(add_anchor(builder, anchor));
    return account(builder, 0, deepest);
}

static enum outcome read_stream(struct tree_builder *builder) {
    for (;;) {
        TRY(advance(builder));
        yaml_event_type_t type = builder->event.type;
        if (type == YAML_STREAM_END_EVENT) {
            return OUTCOME_OK;
        }
        if (type == YAML_STREAM_START_EVENT || type == YAML_DOCUMENT_START_EVENT ||
            type == YAML_DOCUMENT_END_EVENT) {
            continue;
        }
        struct place place = here(builder);
        struct node *root = NULL;
        TRY(read_node(builder, 1, &root));
        if (!node_is_empty(root)) {
            if (builder->root != NULL) {
                return REFUSE(builder->error, place,
                              "a second YAML document starts here; remove the '---' and put "
                              "several experiments under 'studies'");
            }
            builder->root = root;
        }
    }
}

static enum outcome read_text(struct tree_builder *builder) {
    const char *text = builder->clean.text;
    /* libyaml takes quadratic time over these, before it reports any event. */
    if (strncmp(text, "%TAG", 4) == 0 || strstr(text, "\n%TAG") != NULL) {
        return REFUSE(builder->error, ((struct place){builder->start.origin, 0}),
                      "a job has no use for %%TAG directives; remove them");
    }
    if (!yaml_parser_initialize(&builder->parser)) {
        return no_memory_for_job(builder->error);
    }
    yaml_parser_set_input_string(&builder->parser, (const yaml_char_t *)text, strlen(text));
    enum outcome outcome = read_stream(builder);
    yaml_event_delete(&builder->event);
    yaml_parser_delete(&builder->parser);
    return outcome;
}

static void leave_to_slabs(void *anchor) {
    (void)anchor;
}

enum outcome document_read(struct reading *reading, const char *bytes, size_t length,
                           struct place start, const struct node **root) {
    struct tree_builder builder = {
        .start = start, .reading = reading, .error = reading->error, .after_comma = SIZE_MAX};
    enum outcome outcome =
        text_clean(bytes, length, (struct place){start.origin, 0}, &builder.clean, reading->error);
    if (outcome == OUTCOME_OK) {
        outcome = read_text(&builder);
    }
    tdestroy(builder.anchor_tree, leave_to_slabs);
    free(builder.clean.text);
    free(builder.clean.mark);
    *root = builder.root;
    return outcome;
}

bool node_is_empty(const struct node *node) {
    return node->kind == NODE_TEXT && (node->text[0] == '\0' || strcmp(node->text, "~") == 0 ||
                                       strcmp(node->text, "null") == 0);
}

struct place place_at(struct place place, const struct node *node) {
    return (struct place){place.origin, node->line};
}

static bool is_among(const struct entries *entries, size_t first, const struct node *name) {
    for (size_t i = first; i < entries->count; i++) {
        const struct node *other = entries->item[i].name;
        if (other == name || words_match(other->text, name->text)) {
            return true;
        }
    }
    return false;
}

/* Puts the map's new names before those gathered so far. `*merge` gets its `<<`, if any. */
static enum outcome add_own(const struct node *map, struct place place, struct entries *entries,
                            const struct node **merge, struct error *error) {
    size_t added = 0;
    for (const struct node *name = map->first; name != NULL; name = name->next->next) {
        if (name->kind != NODE_TEXT) {
            return REFUSE(error, place_at(place, name),
                          "a key must be a name, not a list or a map");
        }
        if (strcmp(name->text, "<<") == 0) {
            if (*merge != NULL) {
                return REFUSE(error, place_at(place, name),
                              "<<: the key is repeated (first on line %u); several maps go in one "
                              "list, as in <<: [*a, *b]",
                              (*merge)->line);
            }
            *merge = name;
        } else if (entries->count < MAX_ENTRIES && !is_among(entries, added, name)) {
            memmove(entries->item + added + 1, entries->item + added,
                    (entries->count++ - added) * sizeof *entries->item);
            entries->item[added].name = name;
            entries->item[added++].map = map;
        }
    }
    return OUTCOME_OK;
}

static enum outcome gather(const struct node *map, struct place place, struct entries *entries,
                           struct error *error) {
    if (node_is_empty(map)) {
        return OUTCOME_OK;
    }
    if (map->kind != NODE_MAP) {
        return REFUSE(error, place_at(place, map),
                      "expected lines of 'key: value', with a space after the colon, but found "
                      "'%.60s'",
                      map->kind == NODE_TEXT ? map->text : "a list");
    }
    const struct node *merge = NULL;
    TRY(add_own(map, place, entries, &merge, error));
    if (merge == NULL) {
        return OUTCOME_OK;
    }
    const struct node *merged = merge->next;
    if (merged->kind != NODE_LIST) {
        return gather(merged, place, entries, error);
    }
    if (merged->count > MAX_NESTING) {
        return REFUSE(error, place_at(place, merged), "<<: merges more maps than the limit of %d",
                      MAX_NESTING);
    }
    for (const struct node *each = merged->first; each != NULL; each = each->next) {
        TRY(gather(each, place, entries, error));
    }
    return OUTCOME_OK;
}

enum outcome map_entries(const struct node *map, struct place place, struct entries *entries,
                         struct error *error) {
    entries->count = 0;
    return map != NULL ? gather(map, place, entries, error) : OUTCOME_OK;
}
