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
