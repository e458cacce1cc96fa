/* An operator built and opened in this process, without a daemon or a file. */
#pragma once

#include "server/models/model.h"

typedef struct {
    blueprint plan;
    construction parts;
    instance instance;
} built_operator;

/* Release it even on failure. */
bool built_create(built_operator *b, const char *request, const job *work, error *err);
void built_release(built_operator *b);

/* `text` has the fields as JSON; `input` may be NULL. Release `out` even on failure. */
bool built_call(const built_operator *b, operation *operate, const char *text, const array *input,
                const job *work, reply *out, error *err);

/* A PCM request for benzene with about so many triangles. The text lasts until the next call. */
const char *benzene_request(int triangles, const char *method, const char *level);
/* Of benzene's atoms, in angstrom and atomic units. */
vec3 benzene_position(int atom);
double benzene_charge(int atom);

/* Sampling for a field, the gradient on a carried mesh, and otherwise solving. */
static inline operation *main_operation(const built_operator *b) {
    operation *sample = model_operation(b->plan.model, "sample");
    const char *other = b->plan.geometry.reference ? "gradient" : "solve";
    return sample ? sample : model_operation(b->plan.model, other);
}

/* The main array of a reply. If its rows are made on demand, the first `rows` are, and only the
 * last of them stay. NULL on failure. */
const double *reply_first_rows(reply *r, size_t rows, const job *work, error *err);

/* One of each kind of operator, with the fields of a call to its main operation. */
typedef struct {
    const char *request, *call;
    const char *route; /* if not the main one */
} small_case;

enum { SMALL_CASE_COUNT = 14 };
extern const small_case SMALL_CASES[SMALL_CASE_COUNT];
