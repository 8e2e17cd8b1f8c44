/* Numbers and words as people write them. Nothing here depends on the locale. */
#ifndef FOURROLL_JOB_SPELLING_H
#define FOURROLL_JOB_SPELLING_H

#include <stdbool.h>
#include <stddef.h>

/* Reads 0.5, .5, 5e-1, 5d-1, 5×10^-1, 10^5, 1e+05, 100_000, 1/40, inf, .inf and ∞, with any dash
 * for a minus sign. The result is correctly rounded, and never NaN or -0. */
bool number_parse(const char *text, double *value);

/* The double nearest to digits · 10^exponent. */
double number_from_decimal(long long digits, int exponent);

struct number_text {
    char text[32];
};

/* A short spelling that number_parse() turns into the same bits. */
struct number_text number_spell(double value);

/* The same, rounded to at most `digits` significant digits (1 to 17). */
struct number_text number_spell_rounded(double value, int digits);

/* Equal but for letter case, typographic quotes, and '_', ' ' or any dash between words. */
bool words_match(const char *a, const char *b);

/* Whether it matches one of the words in `list`, which spaces part and which are in lower case. */
bool word_is_among(const char *word, const char *list);

/* How many letters must be added, dropped, changed or swapped to make the two match. */
size_t words_distance(const char *a, const char *b);

/* Whether `typed` may be a slip for `known`: one letter off if the longer has three or more, and
 * two if it has seven or more. Dashes in front do not count. */
bool is_near_miss(const char *typed, const char *known);

#endif
