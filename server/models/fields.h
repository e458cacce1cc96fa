/* Reading the fields of a JSON object, with errors that name the field and the item. */
#pragma once

#include <jansson.h>
#include <stdint.h>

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
} fields;

/* Fails on a field that is not in the NULL-terminated `names`. */
bool fields_only(const fields *f, const char *const *names);

const json_t *field_get(const fields *f, const char *name);

/* Fills `err` for this field. The message follows the field's name. */
void field_error(const fields *f, const char *name, error_kind kind, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
#define BAD_FIELD(f, name, ...) (field_error(f, name, ERROR_INVALID, __VA_ARGS__), error_false())
#define FIELD_PAST_LIMIT(f, name, ...)                                                             \
    (field_error(f, name, ERROR_LIMIT, __VA_ARGS__), error_false())

/* The same for one item of a list. */
void item_error(const fields *f, const char *name, size_t index, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
#define BAD_ITEM(f, name, index, ...)                                                              \
    (item_error(f, name, (size_t)(index), __VA_ARGS__), error_false())

/* Fails if both are given. */
bool fields_exclusive(const fields *f, const char *one, const char *other);

/* Takes the reference to `value`. */
bool field_record(const fields *f, const char *name, json_t *value);

bool field_object(const fields *f, const char *name, fields *inner);

/* A `fallback` of REQUIRED makes the field required. */
#define REQUIRED NAN
bool field_number(const fields *f, const char *name, double fallback, double low, double high,
                  double *value);
/* From 1e-30 to 1e30. */
bool field_positive(const fields *f, const char *name, double fallback, double *value);
/* Above `limit` is ERROR_LIMIT. */
bool field_integer(const fields *f, const char *name, double fallback, int64_t low, int64_t limit,
                   int64_t *value);

/* One of `choices` in any letter case. A negative `fallback` makes it required. */
bool field_choice(const fields *f, const char *name, int fallback, const char *const *choices,
                  int *index);

/* Nested lists of finite numbers, with a rank from `lowest` to `highest`. */
bool field_array(const fields *f, const char *name, int lowest, int highest, array *out);

/* The same checks for an array that came in another encoding. */
bool field_check_array(const fields *f, const char *name, int lowest, int highest, const array *a);

/* For parameters that were recorded before. */
double recorded_number(const json_t *object, const char *name);
bool recorded_is(const json_t *object, const char *name, const char *value);
