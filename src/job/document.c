#include "job/document.h"

#include "job/encoding.h"
#include "job/limits.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

enum { SLAB_WORDS = 32768 };

/* Nodes and their texts are cut from slabs, and freed together. */
struct slab {
    struct slab *next;
    size_t used;
    uint64_t word[SLAB_WORDS];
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
    const char *origin;
    bool has_lines;
    struct document *document;
    struct error *error;
    struct warnings *warnings;
    void *anchor_tree; /* of tsearch() */
    size_t anchors, aliases, values;
    size_t after_comma; /* where a text would start that is glued to the last one */
    int deepest;
};

static void *allocate(struct document *document, size_t size) {
    size_t words = (size + sizeof(uint64_t) - 1) / sizeof(uint64_t);
    if (document->slabs == NULL || document->slabs->used + words > SLAB_WORDS) {
        struct slab *slab = malloc(sizeof *slab);
        if (slab == NULL) {
            return NULL;
        }
        slab->next = document->slabs;
        slab->used = 0;
        document->slabs = slab;
    }
    document->slabs->used += words;
    return document->slabs->word + document->slabs->used - words;
}

static struct place place_of(const struct tree_builder *builder, size_t lines_before) {
    return (struct place){builder->origin, builder->has_lines ? (unsigned)lines_before + 1 : 0};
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
    char *copy = allocate(builder->document, length + 1);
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
    struct anchor *kept = allocate(builder->document, sizeof *kept);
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
static void check_tag(const struct tree_builder *builder) {
    static const char *const harmless[] = {"str",   "int", "float", "bool",         "null",
                                           "merge", "seq", "map",   "python/tuple", NULL};
    static const char prefix[] = "tag:yaml.org,2002:";
    const yaml_event_t *event = &builder->event;
    const char *tag =
        (const char *)(event->type == YAML_SCALAR_EVENT          ? event->data.scalar.tag
                       : event->type == YAML_MAPPING_START_EVENT ? event->data.mapping_start.tag
                                                                 : event->data.sequence_start.tag);
    if (tag == NULL) {
        return;
    }
    tag += strncmp(tag, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0;
    for (const char *const *known = harmless; *known != NULL; known++) {
        if (strcmp(tag, *known) == 0) {
            return;
        }
    }
    warnings_add(builder->warnings, WARNING_SPELLING, NULL, here(builder),
                 "the YAML tag '%.60s' has no effect; the value is read as if it had none", tag);
}

static enum outcome read_node(struct tree_builder *builder, int depth, struct node **result);

static enum outcome read_children(struct tree_builder *builder, int depth, struct node *parent) {
    const struct node **link = &parent->first;
    for (;;) {
        enum outcome outcome = advance(builder);
        if (outcome != OUTCOME_OK || builder->event.type == YAML_SEQUENCE_END_EVENT ||
            builder->event.type == YAML_MAPPING_END_EVENT) {
            return outcome;
        }
        struct node *child = NULL;
        outcome = read_node(builder, depth + 1, &child);
        if (outcome != OUTCOME_OK) {
            return outcome;
        }
        *link = child;
        link = &child->next;
        parent->count++;
    }
}

static enum outcome read_content(struct tree_builder *builder, int depth, struct node *node) {
    const yaml_event_t *event = &builder->event;
    enum outcome outcome = account(builder, 1, depth);
    if (outcome != OUTCOME_OK) {
        return outcome;
    }
    check_tag(builder);
    if (event->type != YAML_SCALAR_EVENT) {
        node->kind = event->type == YAML_MAPPING_START_EVENT ? NODE_MAP : NODE_LIST;
        return read_children(builder, depth, node);
    }
    note_hidden(builder, node);
    node->glued = event->start_mark.index == builder->after_comma;
    builder->after_comma = event->end_mark.index + 1;
    return keep_text(builder, event->data.scalar.value, event->data.scalar.length, &node->text);
}

static const yaml_char_t *anchor_name(const yaml_event_t *event) {
    if (event->type == YAML_SCALAR_EVENT) {
        return event->data.scalar.anchor;
    }
    return event->type == YAML_MAPPING_START_EVENT ? event->data.mapping_start.anchor
                                                   : event->data.sequence_start.anchor;
}

static enum outcome read_anchored(struct tree_builder *builder, int depth, struct node *node) {
    const yaml_char_t *name = anchor_name(&builder->event);
    struct anchor anchor = {.node = node};
    enum outcome outcome = keep_text(builder, name, strlen((const char *)name), &anchor.name);
    if (outcome != OUTCOME_OK) {
        return outcome;
    }
    size_t values = builder->values;
    int deepest = builder->deepest;
    builder->deepest = depth;
    outcome = read_content(builder, depth, node);
    if (outcome != OUTCOME_OK) {
        return outcome;
    }
    anchor.values = builder->values - values;
    anchor.levels = builder->deepest - depth;
    TRY(add_anchor(builder, anchor));
    return account(builder, 0, deepest);
}

static enum outcome read_node(struct tree_builder *builder, int depth, struct node **result) {
    struct node *node = allocate(builder->document, sizeof *node);
    if (node == NULL) {
        return no_memory_for_job(builder->error);
    }
    *node = (struct node){.kind = NODE_TEXT, .line = here(builder).line};
    *result = node;
    if (builder->event.type == YAML_ALIAS_EVENT) {
        return read_alias(builder, depth, node);
    }
    return anchor_name(&builder->event) != NULL ? read_anchored(builder, depth, node)
                                                : read_content(builder, depth, node);
}

static enum outcome read_stream(struct tree_builder *builder) {
    for (;;) {
        enum outcome outcome = advance(builder);
        yaml_event_type_t type = builder->event.type;
        if (outcome != OUTCOME_OK || type == YAML_STREAM_END_EVENT) {
            return outcome;
        }
        if (type == YAML_STREAM_START_EVENT || type == YAML_DOCUMENT_START_EVENT ||
            type == YAML_DOCUMENT_END_EVENT) {
            continue;
        }
        struct place place = here(builder);
        struct node *root = NULL;
        outcome = read_node(builder, 1, &root);
        if (outcome != OUTCOME_OK) {
            return outcome;
        }
        if (!node_is_empty(root)) {
            if (builder->document->root != NULL) {
                return REFUSE(builder->error, place,
                              "a second YAML document starts here; remove the '---' and put "
                              "several experiments under 'studies'");
            }
            builder->document->root = root;
        }
    }
}

static enum outcome read_text(struct tree_builder *builder) {
    const char *text = builder->clean.text;
    /* libyaml takes quadratic time over these, before it reports any event. */
    if (strncmp(text, "%TAG", 4) == 0 || strstr(text, "\n%TAG") != NULL) {
        return REFUSE(builder->error, ((struct place){builder->origin, 0}),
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

static void leave_to_document(void *anchor) {
    (void)anchor;
}

static enum outcome read_bytes(struct reading *reading, const char *bytes, size_t length,
                               const char *origin, bool has_lines, struct document *document) {
    struct tree_builder builder = {.origin = origin,
                                   .has_lines = has_lines,
                                   .document = document,
                                   .error = reading->error,
                                   .warnings = reading->warnings,
                                   .after_comma = SIZE_MAX};
    *document = (struct document){NULL, NULL};
    enum outcome outcome = text_clean(bytes, length, origin, &builder.clean, reading->error);
    if (outcome == OUTCOME_OK) {
        outcome = read_text(&builder);
    }
    tdestroy(builder.anchor_tree, leave_to_document);
    free(builder.clean.text);
    free(builder.clean.mark);
    return outcome;
}

enum outcome document_read(struct reading *reading, const char *bytes, size_t length,
                           const char *origin, struct document *document) {
    return read_bytes(reading, bytes, length, origin, true, document);
}

enum outcome document_read_value(struct reading *reading, const char *value, const char *origin,
                                 struct document *document) {
    char *list = NULL;
    *document = (struct document){NULL, NULL};
    if (asprintf(&list, "[%s]", value) < 0) {
        return no_memory_for_job(reading->error);
    }
    enum outcome outcome = read_bytes(reading, list, strlen(list), origin, false, document);
    free(list);
    if (outcome == OUTCOME_OK && document->root->count == 1) {
        document->root = document->root->first;
    }
    return outcome;
}

void document_release(struct document *document) {
    while (document->slabs != NULL) {
        struct slab *next = document->slabs->next;
        free(document->slabs);
        document->slabs = next;
    }
    document->root = NULL;
}

bool node_is_empty(const struct node *node) {
    return node->kind == NODE_TEXT && (node->text[0] == '\0' || strcmp(node->text, "~") == 0 ||
                                       strcmp(node->text, "null") == 0);
}

struct place place_at(struct place place, const struct node *node) {
    return (struct place){place.origin, node->line};
}
