/* Reading the members of a JSON object, with errors that name the member and the item. */
#pragma once

#include <jansson.h>

#include "common/array.h"
#include "common/error.h"
#include "common/pool.h"

/* A field that is null counts as absent. */
typedef struct {
    const json_t *object;
    char path[64];  /* JSON pointer of the object */
    json_t *filled; /* optional: gets each scalar that is read, defaults included */
    pool *memory;
    error *err;
} members;

/* The same object, for fields that change nothing, or only stand for others that are recorded. */
static inline members members_unrecorded(const members *f) {
    members copy = *f;
    copy.filled = NULL;
    return copy;
}

/* Fails on a field that is not in the NULL-terminated `names`. */
bool members_only(const members *f, const char *const *names);

const json_t *member_get(const members *f, const char *name);

/* Fills `err` for this field. The message follows the field's name. */
void member_error(const members *f, const char *name, error_kind kind, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
#define BAD_MEMBER(f, name, ...) (member_error(f, name, ERROR_INVALID, __VA_ARGS__), error_false())
#define MEMBER_PAST_LIMIT(f, name, ...)                                                            \
    (member_error(f, name, ERROR_LIMIT, __VA_ARGS__), error_false())

/* The same for one item of a list. */
void item_error(const members *f, const char *name, size_t index, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
#define BAD_ITEM(f, name, index, ...)                                                              \
    (item_error(f, name, (size_t)(index), __VA_ARGS__), error_false())

/* Fails if both are given. */
bool members_exclusive(const members *f, const char *one, const char *other);

/* Takes the reference to `value`. */
bool member_record(const members *f, const char *name, json_t *value);

bool member_object(const members *f, const char *name, members *inner);

/* One item of a list of objects. Any record is appended to the list's, which must exist. */
bool member_item(const members *f, const char *name, size_t index, members *inner);

/* A `fallback` of REQUIRED makes the field required. */
#define REQUIRED NAN
bool member_number(const members *f, const char *name, double fallback, double low, double high,
                   double *value);
/* From 1e-30 to 1e30. */
bool member_positive(const members *f, const char *name, double fallback, double *value);
/* Above `limit` is ERROR_LIMIT. */
bool member_integer(const members *f, const char *name, double fallback, int64_t low, int64_t limit,
                    int64_t *value);

bool member_switch(const members *f, const char *name, bool fallback, bool *value);

/* One of `choices`, whatever its case and hyphens. A negative `fallback` makes it required. */
bool member_choice(const members *f, const char *name, int fallback, const char *const *choices,
                   int *index);

/* Nested lists of finite numbers, with a rank from `lowest` to `highest`. */
bool member_array(const members *f, const char *name, int lowest, int highest, array *out);

/* The same checks for an array that came in another encoding. */
bool member_check_array(const members *f, const char *name, int lowest, int highest,
                        const array *a);
