/* Reply bodies, made piece by piece so that a large one needs little memory. */
#pragma once

#include "server/models/model.h"

typedef struct encoder encoder;
struct encoder {
    /* Appends about `bytes` more, and sets `done` with the last. Runs on a worker. */
    bool (*next)(encoder *e, size_t bytes, buffer *out, const job *work, error *err);
    const char *media_type;
    bool done;
};

/* Encoders live in `memory`. NULL on failure. */

/* All arrays and warnings of `r` as a JSON object. */
encoder *json_encoder(const reply *r, pool *memory, error *err);

/* The arrays of these `names`, which commas part, one after the other; for NULL the main one. */
encoder *npy_encoder(const reply *r, const char *names, pool *memory, error *err);

/* A matrix of an operator: X, its factors X_L and X_U, their permutations X_P and X_Q, or T. */
encoder *matrix_market_encoder(const model *m, const instance *op, const char *name, pool *memory,
                               error *err);
