/* The result of a call, before it is encoded as JSON or NPY. */
#pragma once

#include <jansson.h>

#include "common/array.h"
#include "common/buffer.h"
#include "common/job.h"
#include "common/pool.h"
#include "common/space/vec3.h"

/* Makes `count` rows from `first` on. */
typedef bool row_maker(void *state, size_t first, size_t count, double *rows, const job *work,
                       error *err);

typedef struct {
    const char *name;
    array values;
    /* If set, `values.data` is NULL and rows are made while they are sent, so many at a time. */
    row_maker *make_rows;
    void *state;
    size_t rows_at_once;
} reply_array;

enum { MAX_REPLY_ARRAYS = 8 };

/* A zeroed reply is empty. The first array is the main one. */
typedef struct {
    reply_array arrays[MAX_REPLY_ARRAYS];
    int count;
    buffer text;   /* in place of arrays, for a reply that is a file */
    json_t *notes; /* NULL, or an object for warning_add */
    pool memory;
    /* Optional: something else that a row_maker needs. */
    void (*release)(void *held);
    void *held;
} reply;

/* Adds a zeroed array of `rank` dimensions and returns its data, or NULL. A `batch` above 0 becomes
 * one more, leading dimension. */
double *reply_add(reply *r, const char *name, size_t batch, int rank, const size_t *shape);

static inline double *reply_add_vector(reply *r, const char *name, size_t batch, size_t length) {
    return reply_add(r, name, batch, 1, &length);
}

/* Adds the first `dimension` coordinates of some points. */
bool reply_add_points(reply *r, const char *name, const vec3 *points, size_t count, int dimension);

/* NULL if there is none of that name. */
const reply_array *reply_find(const reply *r, const char *name);

/* Adds to an object's "warnings" and "warning_fields" what they lack. */
bool warning_add(json_t *holder, const char *marked);
bool warning_add_fields(json_t *holder, const json_t *other);

/* A job's on_warning, with the reply as its context. */
void reply_warn(void *context, const char *text);

void reply_release(reply *r);
