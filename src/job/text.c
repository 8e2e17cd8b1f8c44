/* From a file, as an editor saved it, to plain UTF-8. */
#include "base/utf8.h"
#include "job/document.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* How the text of job_resolved() begins, which users take from a result file to run it again. */
static const char RESOLVED_START[] = "studies:\n  \"";

/* Reads until `room` bytes are there or the file ends. */
static enum outcome fill(int file, struct place place, char *text, size_t room, size_t *length,
                         struct error *error) {
    while (*length < room) {
        /* Unlike read(), poll() is never restarted after a signal, so Ctrl-C ends the wait. */
        struct pollfd input = {.fd = file, .events = POLLIN};
        if (file == STDIN_FILENO && poll(&input, 1, -1) < 0 && errno == EINTR) {
            return fail(error, OUTCOME_STOPPED, "stopped while waiting for the job on %s",
                        place.origin);
        }
        ssize_t count = read(file, text + *length, room - *length);
        if (count == 0) {
            break;
        }
        if (count < 0 && errno != EINTR) {
            return REFUSE(error, place, "cannot read the job: %s", strerror(errno));
        }
        *length += count > 0 ? (size_t)count : 0;
    }
    return OUTCOME_OK;
}

/* Reads to the end rather than asking for a size, so that pipes work and /dev/zero ends. */
static enum outcome read_all(int file, struct place place, char **text, size_t *length,
                             struct error *error) {
    size_t limit = MAX_JOB_MIB;
    for (size_t room = 1U << 16U; *length <= limit << 20U; room *= 2) {
        room = room < limit << 20U ? room : limit << 20U;
        char *larger = realloc(*text, room + 1);
        if (larger == NULL) {
            return no_memory_for_job(error);
        }
        *text = larger;
        TRY(fill(file, place, larger, room + 1, length, error));
        if (*length == 0) {
            return REFUSE(error, place, "the file is empty; to run the defaults, name no job file");
        }
        if (*length <= room) {
            return OUTCOME_OK;
        }
        if (memcmp(larger, RESOLVED_START, strlen(RESOLVED_START)) == 0) {
            limit = MAX_RESOLVED_MIB;
        }
    }
    return REFUSE(error, place, "the file is larger than the limit of %zu MiB for a job", limit);
}

enum outcome text_load(const char *path, struct place place, char **text, size_t *length,
                       struct error *error) {
    if (path == NULL) {
        return read_all(STDIN_FILENO, place, text, length, error);
    }
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return REFUSE(error, place, "cannot open the job: %s", strerror(errno));
    }
    enum outcome outcome = read_all(file, place, text, length, error);
    (void)close(file);
    return outcome;
}

enum { END_OF_FILE = 0x1A, SOFT_HYPHEN = 0xAD };

/* By the byte-order mark, or else by the zero bytes of a first character in ASCII (YAML 1.2, 5.2).
 * NULL stands for UTF-8. */
static const char *wide_encoding(const char *bytes, size_t length) {
    if (length >= 4 && bytes[0] == 0 && bytes[1] == 0) {
        return "UTF-32BE";
    }
    if (length >= 4 && bytes[2] == 0 && bytes[3] == 0) {
        return "UTF-32LE";
    }
    if (length >= 2 && (bytes[0] == 0 || memcmp(bytes, "\xFE\xFF", 2) == 0)) {
        return "UTF-16BE";
    }
    if (length >= 2 && (bytes[1] == 0 || memcmp(bytes, "\xFF\xFE", 2) == 0)) {
        return "UTF-16LE";
    }
    return NULL;
}

/* `out` has room for 2 * `*length` bytes. */
static bool narrow(const char *encoding, const char *bytes, size_t *length, char *out) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return false;
    }
    char *from = (char *)bytes;
    char *to = out;
    size_t room = 2 * *length;
    bool whole = iconv(converter, &from, length, &to, &room) != (size_t)-1;
    (void)iconv_close(converter);
    *length = (size_t)(to - out);
    return whole;
}

/* What stands in for a character, or NULL to keep it. */
static const char *replacement(uint32_t code) {
    switch (code) {
    case '\t':
    case '\n':
        return NULL;
    case '\r':
    case 0x2028: /* line and paragraph separators */
    case 0x2029:
        return "\n";
    case '\f':
    case 0xA0: /* no-break spaces */
    case 0x202F:
    case 0x3000:
        return " ";
    case END_OF_FILE: /* of DOS; also what a conversion writes for a character that it lacks */
    case SOFT_HYPHEN:
    case 0x200B: /* zero-width space, direction marks, word joiner, byte-order mark */
    case 0x200E:
    case 0x200F:
    case 0x2060:
    case 0xFEFF:
        return "";
    default:
        if (code >= 0x2000 && code <= 0x200A) {
            return " ";
        }
        return is_control(code) || (code >= UNREADABLE && code <= 0xFFFF) ? UNREADABLE_TEXT : NULL;
    }
}

/* Gives the marks from `first` on the position of the next character that is not a space. */
static void place_marks(struct clean_text *clean, size_t first, struct mark next) {
    for (size_t i = first; clean->mark != NULL && i < clean->marks; i++) {
        clean->mark[i].line = next.line;
        clean->mark[i].column = next.column;
    }
}

/* Returns the length of the result and counts its marks. Writes them if `clean` has the room. */
static size_t replace_characters(const char *text, size_t length, struct clean_text *clean) {
    size_t written = 0;
    size_t placed = 0;
    struct mark next = {.line = 0};
    clean->marks = 0;
    for (size_t at = 0, size = 0; at < length; at += size) {
        uint32_t code = 0;
        size = utf8_decode(text + at, length - at, &code);
        const char *other = replacement(code);
        const char *kept = other != NULL ? other : text + at;
        size_t count = other != NULL ? strlen(other) : size;
        const char *after = at + size < length ? text + at + size : "";
        if (count == 0 && clean->mark != NULL) {
            bool beside_dash = (at > 0 && text[at - 1] == '-') || *after == '-';
            clean->mark[clean->marks] = (struct mark){
                .code = (uint16_t)code,
                .may_be_dash = (code == SOFT_HYPHEN || code == END_OF_FILE) && !beside_dash};
        }
        clean->marks += count == 0;
        if (count == 0 || (code == '\r' && *after == '\n')) {
            continue;
        }
        if (clean->text != NULL) {
            memcpy(clean->text + written, kept, count);
        }
        written += count;
        if (*kept != ' ' && *kept != '\t') {
            place_marks(clean, placed, next);
            placed = clean->marks;
        }
        next.line += *kept == '\n';
        next.column = *kept == '\n' ? 0 : next.column + 1;
    }
    place_marks(clean, placed, next);
    return written;
}

/* YAML rejects tabs even on blank lines and before comments, where they can mean nothing. */
static void replace_harmless_tabs(char *text) {
    while (*text != '\0') {
        size_t indent = strspn(text, " \t");
        if (strchr("#\n", text[indent]) == NULL) {
            text += indent;
        }
        for (; *text != '\0' && *text != '\n'; text++) {
            if (*text == '\t') {
                *text = ' ';
            }
        }
        text += *text == '\n';
    }
}

static enum outcome clean_utf8(const char *bytes, size_t length, struct place place,
                               struct clean_text *clean, struct error *error) {
    if (memchr(bytes, 0, length) != NULL) {
        bool hdf5 = length >= 4 && memcmp(bytes, "\x89HDF", 4) == 0;
        return REFUSE(error, place, "%s; a job is YAML in plain text",
                      hdf5 ? "this is an HDF5 file" : "this is not a text file");
    }
    clean->text = calloc(replace_characters(bytes, length, clean) + 1, 1);
    clean->mark = calloc(clean->marks + 1, sizeof *clean->mark);
    if (clean->text == NULL || clean->mark == NULL) {
        return no_memory_for_job(error);
    }
    replace_characters(bytes, length, clean);
    replace_harmless_tabs(clean->text);
    return OUTCOME_OK;
}

enum outcome text_clean(const char *bytes, size_t length, struct place place,
                        struct clean_text *clean, struct error *error) {
    *clean = (struct clean_text){.marks = 0};
    const char *encoding = wide_encoding(bytes, length);
    if (encoding == NULL) {
        return clean_utf8(bytes, length, place, clean, error);
    }
    char *utf8 = malloc(2 * length);
    if (utf8 == NULL) {
        return no_memory_for_job(error);
    }
    enum outcome outcome = narrow(encoding, bytes, &length, utf8)
                               ? clean_utf8(utf8, length, place, clean, error)
                               : REFUSE(error, place,
                                        "this starts like %s text but is cut short or is not text; "
                                        "save the job as UTF-8",
                                        encoding);
    free(utf8);
    return outcome;
}
