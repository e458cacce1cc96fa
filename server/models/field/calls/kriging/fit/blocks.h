/* The likelihood as a product over blocks of neighbouring observations, each given the nearest of
 * those before it (V88 in METHOD.md). With one block it is exact. */
#pragma once

#include "server/models/field/calls/kriging/fit/survey.h"

typedef struct {
    int32_t *members; /* those that are given, and then its own */
    int given, size;
} block;

typedef struct {
    block *items;
    size_t count;
} block_list;

/* Neighbours are the nearest as the kernel of `g` measures. */
bool blocks_create(block_list *out, const survey *s, const guess *g, const job *work, pool *memory,
                   error *err);

bool blocks_whole(block_list *out, const survey *s, pool *memory, error *err);

/* The first, which is spread over the survey, and others evenly, up to `most` in all. */
bool blocks_thin(block_list *out, const block_list *all, size_t most, pool *memory, error *err);
