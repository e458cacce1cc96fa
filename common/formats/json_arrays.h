/* Arrays of doubles as JSON lists. Each is NULL without data or memory, or if a number is not
 * finite. */
#pragma once

#include <jansson.h>

#include "common/standard.h"

json_t *json_numbers(const double *values, size_t count);
json_t *json_rows(const double *values, size_t rows, size_t columns);

/* Of an object's member, or of a list's item: NULL or 0 if there is none of that kind. */
#define json_text_of(object, name) json_string_value(json_object_get(object, name))
#define json_number_of(object, name) json_number_value(json_object_get(object, name))
#define json_number_at(list, index) json_number_value(json_array_get(list, index))

/* A list of the words of a text, and the reverse: each word and a space are added to `text`. */
json_t *json_words(const char *text);
void json_join_words(const json_t *list, char *text, size_t room);

/* In either case. */
static inline bool json_text_is(const json_t *object, const char *name, const char *word) {
    const char *text = json_text_of(object, name);
    return text && !strcasecmp(text, word);
}
