#include "job/spelling.h"

#include "base/utf8.h"
#include "job/limits.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROOM = MAX_TEXT_BYTES + 1 };

static bool is_quote(uint32_t code) {
    return code >= 0x2018 && code <= 0x201F;
}

/* The lower-case ASCII that a character stands for, or NULL if it is itself. */
static const char *plain_form(uint32_t code) {
    if ((code >= 0x2010 && code <= 0x2015) || code == 0x2212 || code == 0xFE63) {
        return "-";
    }
    if (code == 0x2018 || code == 0x2019) {
        return "'"; /* 1’000 */
    }
    if (code == 0xD7 || code == 0xB7 || code == 0x22C5) {
        return "*";
    }
    if (code == 0xE9 || code == 0xC9) {
        return "e"; /* Péclet */
    }
    return code == 0x221E ? "inf" : NULL;
}

/* Leaves out the spaces and typographic quotes around a text. A low quote without its partner
 * stays, since it looks like a decimal comma. */
static void trim(const char *text, size_t *start, size_t *end) {
    uint32_t first = 0;
    bool closed = false;
    *start = *end = strspn(text, " ");
    size_t length = strlen(text);
    size_t opening = *start < length ? utf8_decode(text + *start, length - *start, &first) : 0;
    for (size_t at = *start, size = 0; at < length; at += size) {
        uint32_t code = 0;
        size = utf8_decode(text + at, length - at, &code);
        closed = closed || (is_quote(code) && at > *start);
        *end = is_quote(code) || code == ' ' || code == '\n' ? *end : at + size;
    }
    if (is_quote(first) && (first != 0x201A || closed)) {
        *start += opening + strspn(text + *start + opening, " ");
    }
}

/* Trims and folds `text`. No plain form is longer than its character, so it fits. */
static bool fold(const char *text, char out[ROOM]) {
    size_t length = strlen(text);
    size_t written = 0;
    out[0] = '\0';
    if (length >= ROOM) {
        return false;
    }
    size_t at = 0;
    trim(text, &at, &length);
    while (at < length) {
        uint32_t code = 0;
        size_t size = utf8_decode(text + at, length - at, &code);
        const char *plain = plain_form(code);
        size_t count = plain != NULL ? strlen(plain) : size;
        memcpy(out + written, plain != NULL ? plain : text + at, count);
        code -= code >= 0xFF01 && code <= 0xFF5E ? 0xFEE0 : 0; /* full-width forms of ASCII */
        if (code < 0x80) {
            out[written] = (char)(code >= 'A' && code <= 'Z' ? code - 'A' + 'a' : code);
            count = 1;
        }
        written += count;
        at += size;
    }
    out[written] = '\0';
    return true;
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool skip(const char **text, const char *prefix) {
    size_t length = strlen(prefix);
    bool found = strncmp(*text, prefix, length) == 0;
    *text += found ? length : 0;
    return found;
}

/* Returns whether there was a minus. */
static bool skip_sign(const char **text) {
    return !skip(text, "+") && skip(text, "-");
}

/* Appends digits to `out`, passing over the marks in 1_0, 1 000 and 1'000. Returns how many.
 * "100 200" is left alone: it may be a list that lacks its comma. */
static int take_digits(const char **text, char *out) {
    const char *at = *text;
    int count = 0;
    for (out += strlen(out); is_digit(*at); count++) {
        *out++ = *at++;
        bool thousands =
            (*at == '\'' || (*at == ' ' && at[1] == '0')) && strspn(at + 1, "0123456789") == 3;
        if (thousands || (*at == '_' && is_digit(at[1]))) {
            at++;
        }
    }
    *out = '\0';
    *text = at;
    return count;
}

/* Passes over what announces a power of ten: e, Fortran's d, or "× 10^". */
static bool skip_exponent_mark(const char **text) {
    if (skip(text, "e") || skip(text, "d")) {
        return true;
    }
    const char *at = *text + strspn(*text, " ");
    if (!skip(&at, "*") && !skip(&at, "x")) {
        return false;
    }
    at += strspn(at, " ");
    if (!skip(&at, "10^") && !skip(&at, "10**")) {
        return false;
    }
    *text = at;
    return true;
}

/* strtod() gets digits and an exponent only, since its decimal point is the locale's. */
static bool take_decimal(const char **text, double *value) {
    char digits[ROOM + 16] = "";
    int exponent = 0;
    bool bare_power = skip(text, "10^") || skip(text, "10**");
    if (bare_power) {
        digits[0] = '1';
    } else {
        take_digits(text, digits);
        exponent = skip(text, ".") ? -take_digits(text, digits) : 0;
    }
    if (bare_power || skip_exponent_mark(text)) {
        bool negative = skip_sign(text);
        int power = 0;
        if (!is_digit(**text)) {
            return false;
        }
        for (; is_digit(**text); ++*text) {
            power = power < 10000 ? 10 * power + (**text - '0') : power;
        }
        exponent += negative ? -power : power;
    }
    size_t count = strlen(digits);
    (void)snprintf(digits + count, sizeof digits - count, "e%d", exponent);
    *value = strtod(digits, NULL);
    return count > 0 && isfinite(*value);
}

/* 1/2 × 10^3 could be 500 or 0.0005. */
static bool take_divisor(const char **text, double *value) {
    bool product = strncmp(*text, "10**", 4) != 0 && strpbrk(*text, "*x") != NULL;
    return !product && take_decimal(text, value) && *value != 0;
}

bool number_parse(const char *text, double *value) {
    char folded[ROOM];
    if (!fold(text, folded)) {
        return false;
    }
    const char *at = folded;
    bool negative = skip_sign(&at);
    at += strspn(at, " ");
    double size = INFINITY;
    if (!skip(&at, "infinity") && !skip(&at, "inf") && !skip(&at, ".inf")) {
        double divisor = 1;
        if (!take_decimal(&at, &size) || (skip(&at, "/") && !take_divisor(&at, &divisor))) {
            return false;
        }
        size /= divisor;
    }
    *value = negative && size != 0 ? -size : size;
    return *at == '\0';
}

double number_from_decimal(long long digits, int exponent) {
    char text[48];
    (void)snprintf(text, sizeof text, "%llde%d", digits, exponent);
    return strtod(text, NULL);
}

/* A positive value as digits · 10^exponent, with no trailing zero in the digits. */
static long long to_decimal(double value, int count, int *exponent) {
    char text[48];
    (void)snprintf(text, sizeof text, "%.*e", count - 1, value);
    long long digits = 0;
    const char *at = text;
    for (; *at != 'e' && *at != '\0'; at++) {
        digits = is_digit(*at) ? 10 * digits + (*at - '0') : digits;
    }
    *exponent = (int)strtol(at + 1, NULL, 10) - (count - 1);
    for (; digits > 0 && digits % 10 == 0; digits /= 10) {
        ++*exponent;
    }
    return digits;
}

static struct number_text lay_out(const char *sign, long long digits, int exponent) {
    struct number_text out;
    char all[20];
    int count = snprintf(all, sizeof all, "%lld", digits);
    int whole = count + exponent; /* digits before the point */
    char text[2 * sizeof out.text];
    if (exponent > 4 || whole < -3 || whole > 15) {
        (void)snprintf(text, sizeof text, "%c%s%se%d", all[0], count > 1 ? "." : "", all + 1,
                       whole - 1);
    } else if (exponent >= 0) {
        (void)snprintf(text, sizeof text, "%s%.*s", all, exponent, "0000");
    } else if (whole > 0) {
        (void)snprintf(text, sizeof text, "%.*s.%s", whole, all, all + whole);
    } else {
        (void)snprintf(text, sizeof text, "0.%.*s%s", -whole, "000", all);
    }
    (void)snprintf(out.text, sizeof out.text, "%s%.30s", sign, text);
    return out;
}

struct number_text number_spell_rounded(double value, int digits) {
    if (value == 0 || isnan(value)) {
        return value == 0 ? (struct number_text){"0"} : (struct number_text){"nan"};
    }
    if (isinf(value)) {
        return value > 0 ? (struct number_text){"inf"} : (struct number_text){"-inf"};
    }
    int exponent = 0;
    int count = digits < 15 ? digits : 15;
    long long decimal = to_decimal(fabs(value), count, &exponent);
    while (count < digits && number_from_decimal(decimal, exponent) != fabs(value)) {
        decimal = to_decimal(fabs(value), ++count, &exponent);
    }
    return lay_out(value < 0 ? "-" : "", decimal, exponent);
}

struct number_text number_spell(double value) {
    return number_spell_rounded(value, 17);
}

static size_t fold_word(const char *text, char out[ROOM]) {
    fold(text, out);
    for (char *gap = strpbrk(out, "- "); gap != NULL; gap = strpbrk(gap, "- ")) {
        *gap = '_';
    }
    return strlen(out);
}

bool words_match(const char *a, const char *b) {
    char x[ROOM];
    char y[ROOM];
    return fold_word(a, x) == fold_word(b, y) && strcmp(x, y) == 0;
}

bool word_is_among(const char *word, const char *list) {
    char folded[ROOM];
    size_t length = fold_word(word, folded);
    for (const char *at = list; *at != '\0'; at += strspn(at, " ")) {
        size_t size = strcspn(at, " ");
        if (size == length && memcmp(at, folded, length) == 0) {
            return true;
        }
        at += size;
    }
    return false;
}

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Optimal string alignment, keeping three rows of the table. */
size_t words_distance(const char *a, const char *b) {
    char x[ROOM] = "";
    char y[ROOM] = "";
    size_t rows = fold_word(a, x);
    size_t columns = fold_word(b, y);
    size_t cost[3][ROOM] = {{0}};
    for (size_t i = 0; i <= rows; i++) {
        size_t *row = cost[i % 3];
        const size_t *above = cost[(i + 2) % 3];
        for (size_t j = 0; j <= columns; j++) {
            row[j] = i + j;
            if (i > 0 && j > 0) {
                row[j] = smaller(smaller(above[j], row[j - 1]) + 1,
                                 above[j - 1] + (x[i - 1] != y[j - 1]));
            }
            if (i > 1 && j > 1 && x[i - 1] == y[j - 2] && x[i - 2] == y[j - 1]) {
                row[j] = smaller(row[j], cost[(i + 1) % 3][j - 2] + 1);
            }
        }
    }
    return cost[rows % 3][columns];
}

bool is_near_miss(const char *typed, const char *known) {
    typed += strspn(typed, "-");
    known += strspn(known, "-");
    size_t length = strlen(typed) > strlen(known) ? strlen(typed) : strlen(known);
    return words_distance(typed, known) <= (length >= 7 ? 2 : length >= 3);
}
