#include "sweep/document.h"

#include "sweep/encoding.h"
#include "sweep/job_limits.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

enum { BLOCK_WORDS = 32768 };

/* Nodes and their texts are cut from blocks, and freed together. */
struct block {
    struct block *next;
    size_t used;
    uint64_t word[BLOCK_WORDS];
};

struct anchor {
    const char *name;
    const struct node *node;
    size_t values; /* what an alias of it adds, written out */
    int levels;
};

struct reader {
    yaml_parser_t parser;
    yaml_event_t event;
    const char *text, *origin;
    bool has_lines;
    struct document *document;
    struct error *error;
    struct anchor *anchor;
    size_t anchors, aliases, values;
    size_t after_comma; /* where a text would start that is glued to the last one */
    int deepest;
};

static void *allocate(struct document *document, size_t size) {
    size_t words = (size + sizeof(uint64_t) - 1) / sizeof(uint64_t);
    if (document->blocks == NULL || document->blocks->used + words > BLOCK_WORDS) {
        struct block *block = malloc(sizeof *block);
        if (block == NULL) {
            return NULL;
        }
        block->next = document->blocks;
        block->used = 0;
        document->blocks = block;
    }
    document->blocks->used += words;
    return document->blocks->word + document->blocks->used - words;
}

static struct place place_of(const struct reader *reader, size_t lines_before) {
    return (struct place){reader->origin, reader->has_lines ? (unsigned)lines_before + 1 : 0};
}

static struct place here(const struct reader *reader) {
    return place_of(reader, reader->event.start_mark.line);
}

static const char *line_start(const char *text, size_t lines_before) {
    for (; *text != '\0' && lines_before > 0; text++) {
        lines_before -= *text == '\n';
    }
    return text;
}

static enum outcome explain_syntax(const struct reader *reader) {
    const yaml_parser_t *parser = &reader->parser;
    if (parser->error == YAML_MEMORY_ERROR) {
        return no_memory_for_job(reader->error);
    }
    size_t number = parser->problem_mark.line;
    const char *line = line_start(reader->text, number);
    if (line[strspn(line, " ")] == '\t') {
        return REFUSE(reader->error, place_of(reader, number),
                      "a tab in the indentation leaves the nesting unclear; indent with spaces");
    }
    if (strncmp(line, "```", 3) == 0) {
        return REFUSE(reader->error, place_of(reader, number),
                      "the ``` lines are Markdown, not part of the job; remove them");
    }
    /* An unclosed bracket or a missing colon is noticed only on a later line. */
    if (parser->context != NULL && strstr(parser->context, "block") == NULL) {
        number = parser->context_mark.line;
        line = line_start(reader->text, number);
    }
    line += strspn(line, " ");
    size_t length = strcspn(line, "\n");
    return REFUSE(reader->error, place_of(reader, number),
                  "not valid YAML at '%.*s': %s; write 'key: value' with a space after the colon, "
                  "close brackets and quotes, and indent the keys of a study alike",
                  length < 80 ? (int)length : 80, line, parser->problem);
}

static enum outcome advance(struct reader *reader) {
    yaml_event_delete(&reader->event);
    return yaml_parser_parse(&reader->parser, &reader->event) ? OUTCOME_OK : explain_syntax(reader);
}

static enum outcome keep_text(struct reader *reader, const yaml_char_t *bytes, size_t length,
                              const char **kept) {
    const char *text = (const char *)bytes;
    if (length > MAX_TEXT_BYTES) {
        return REFUSE(reader->error, here(reader),
                      "'%.40s...' is longer than the limit of %d bytes", text, MAX_TEXT_BYTES);
    }
    if (strlen(text) < length || strstr(text, UNREADABLE_TEXT) != NULL) {
        return REFUSE(reader->error, here(reader),
                      "'%s' holds a control character or is in another encoding than UTF-8; "
                      "retype it, or save the job as UTF-8",
                      text);
    }
    char *copy = allocate(reader->document, length + 1);
    if (copy == NULL) {
        return no_memory_for_job(reader->error);
    }
    *kept = memcpy(copy, text, length + 1);
    return OUTCOME_OK;
}

static enum outcome account(struct reader *reader, size_t values, int depth) {
    reader->values += values;
    reader->deepest = depth > reader->deepest ? depth : reader->deepest;
    if (depth > MAX_NESTING) {
        return REFUSE(reader->error, here(reader), "nesting is deeper than the limit of %d levels",
                      MAX_NESTING);
    }
    if (reader->values > MAX_VALUES) {
        return REFUSE(reader->error, here(reader),
                      "with its aliases written out, the job passes the limit of %d values",
                      MAX_VALUES);
    }
    if (reader->aliases > MAX_ALIASES || reader->anchors > MAX_ALIASES) {
        return REFUSE(reader->error, here(reader), "more aliases or anchors than the limit of %d",
                      MAX_ALIASES);
    }
    return OUTCOME_OK;
}

/* An anchor is known only once its node has ended, so the tree has no cycles. */
static enum outcome read_alias(struct reader *reader, int depth, struct node *node) {
    const char *name = (const char *)reader->event.data.alias.anchor;
    reader->aliases++;
    for (size_t i = reader->anchors; i-- > 0;) {
        const struct anchor *anchor = &reader->anchor[i];
        if (strcmp(anchor->name, name) == 0) {
            *node = *anchor->node;
            node->next = NULL;
            node->glued = false;
            return account(reader, anchor->values, depth + anchor->levels);
        }
    }
    return REFUSE(reader->error, here(reader),
                  "the alias *%.40s needs a finished value marked &%.40s above it", name, name);
}

static enum outcome read_node(struct reader *reader, int depth, struct node **result);

static enum outcome read_children(struct reader *reader, int depth, struct node *parent) {
    const struct node **link = &parent->first;
    for (;;) {
        enum outcome outcome = advance(reader);
        if (outcome != OUTCOME_OK || reader->event.type == YAML_SEQUENCE_END_EVENT ||
            reader->event.type == YAML_MAPPING_END_EVENT) {
            return outcome;
        }
        struct node *child = NULL;
        outcome = read_node(reader, depth + 1, &child);
        if (outcome != OUTCOME_OK) {
            return outcome;
        }
        *link = child;
        link = &child->next;
        parent->count++;
    }
}

static enum outcome read_content(struct reader *reader, int depth, struct node *node) {
    const yaml_event_t *event = &reader->event;
    enum outcome outcome = account(reader, 1, depth);
    if (outcome != OUTCOME_OK) {
        return outcome;
    }
    if (event->type != YAML_SCALAR_EVENT) {
        node->kind = event->type == YAML_MAPPING_START_EVENT ? NODE_MAP : NODE_LIST;
        return read_children(reader, depth, node);
    }
    node->glued = event->start_mark.index == reader->after_comma;
    reader->after_comma = event->end_mark.index + 1;
    return keep_text(reader, event->data.scalar.value, event->data.scalar.length, &node->text);
}

static const yaml_char_t *anchor_name(const yaml_event_t *event) {
    if (event->type == YAML_SCALAR_EVENT) {
        return event->data.scalar.anchor;
    }
    return event->type == YAML_MAPPING_START_EVENT ? event->data.mapping_start.anchor
                                                   : event->data.sequence_start.anchor;
}

static enum outcome read_anchored(struct reader *reader, int depth, struct node *node) {
    const yaml_char_t *name = anchor_name(&reader->event);
    struct anchor anchor = {.node = node};
    enum outcome outcome = keep_text(reader, name, strlen((const char *)name), &anchor.name);
    if (outcome != OUTCOME_OK) {
        return outcome;
    }
    size_t values = reader->values;
    int deepest = reader->deepest;
    reader->deepest = depth;
    outcome = read_content(reader, depth, node);
    if (outcome != OUTCOME_OK) {
        return outcome;
    }
    anchor.values = reader->values - values;
    anchor.levels = reader->deepest - depth;
    reader->anchor[reader->anchors++] = anchor;
    return account(reader, 0, deepest);
}

static enum outcome read_node(struct reader *reader, int depth, struct node **result) {
    struct node *node = allocate(reader->document, sizeof *node);
    if (node == NULL) {
        return no_memory_for_job(reader->error);
    }
    *node = (struct node){.kind = NODE_TEXT, .line = here(reader).line};
    *result = node;
    if (reader->event.type == YAML_ALIAS_EVENT) {
        return read_alias(reader, depth, node);
    }
    return anchor_name(&reader->event) != NULL ? read_anchored(reader, depth, node)
                                               : read_content(reader, depth, node);
}

static enum outcome read_stream(struct reader *reader) {
    for (;;) {
        enum outcome outcome = advance(reader);
        yaml_event_type_t type = reader->event.type;
        if (outcome != OUTCOME_OK || type == YAML_STREAM_END_EVENT) {
            return outcome;
        }
        if (type == YAML_STREAM_START_EVENT || type == YAML_DOCUMENT_START_EVENT ||
            type == YAML_DOCUMENT_END_EVENT) {
            continue;
        }
        struct place place = here(reader);
        struct node *root = NULL;
        outcome = read_node(reader, 1, &root);
        if (outcome != OUTCOME_OK) {
            return outcome;
        }
        if (!node_is_empty(root)) {
            if (reader->document->root != NULL) {
                return REFUSE(reader->error, place,
                              "a second YAML document starts here; remove the '---' and put "
                              "several experiments under 'studies'");
            }
            reader->document->root = root;
        }
    }
}

static enum outcome read_bytes(struct reader *reader, const char *bytes, size_t length) {
    char *text = NULL;
    *reader->document = (struct document){NULL, NULL};
    enum outcome outcome = text_clean(bytes, length, reader->origin, &text, reader->error);
    if (outcome != OUTCOME_OK) {
        return outcome;
    }
    reader->text = text;
    reader->after_comma = SIZE_MAX;
    reader->anchor = malloc((MAX_ALIASES + 1) * sizeof *reader->anchor);
    /* libyaml takes quadratic time over these, before it reports any event. */
    if (strncmp(text, "%TAG", 4) == 0 || strstr(text, "\n%TAG") != NULL) {
        outcome = REFUSE(reader->error, ((struct place){reader->origin, 0}),
                         "a job has no use for %%TAG directives; remove them");
    } else if (reader->anchor == NULL || !yaml_parser_initialize(&reader->parser)) {
        outcome = no_memory_for_job(reader->error);
    } else {
        yaml_parser_set_input_string(&reader->parser, (const yaml_char_t *)text, strlen(text));
        outcome = read_stream(reader);
        yaml_event_delete(&reader->event);
        yaml_parser_delete(&reader->parser);
    }
    free(reader->anchor);
    free(text);
    return outcome;
}

enum outcome document_read(const char *bytes, size_t length, const char *origin,
                           struct document *document, struct error *error) {
    struct reader reader = {
        .origin = origin, .has_lines = true, .document = document, .error = error};
    return read_bytes(&reader, bytes, length);
}

enum outcome document_read_value(const char *value, const char *origin, struct document *document,
                                 struct error *error) {
    struct reader reader = {.origin = origin, .document = document, .error = error};
    char *list = NULL;
    *document = (struct document){NULL, NULL};
    if (asprintf(&list, "[%s]", value) < 0) {
        return no_memory_for_job(error);
    }
    enum outcome outcome = read_bytes(&reader, list, strlen(list));
    free(list);
    if (outcome == OUTCOME_OK && document->root->count == 1) {
        document->root = document->root->first;
    }
    return outcome;
}

void document_release(struct document *document) {
    while (document->blocks != NULL) {
        struct block *next = document->blocks->next;
        free(document->blocks);
        document->blocks = next;
    }
    document->root = NULL;
}

bool node_is_empty(const struct node *node) {
    return node->kind == NODE_TEXT && (node->text[0] == '\0' || strcmp(node->text, "~") == 0 ||
                                       strcmp(node->text, "null") == 0);
}
