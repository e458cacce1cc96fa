/* Pictures of where a matrix has its entries, from Matrix Market text as it arrives. */
#pragma once

#include "common/error.h"

enum { SPARSITY_PIXELS = 420 };

typedef struct {
    const char *title;
    float counts[SPARSITY_PIXELS][SPARSITY_PIXELS];
    double entries;
} sparsity;

typedef struct {
    size_t size;
    int32_t *position; /* of each unknown after nested dissection */
    /* Without `plain`, the text is a permutation and fills `position`. `ordered` is optional. */
    sparsity *plain, *ordered;
    char line[128];
    size_t used;
    bool symmetric, sized;
} market_reader;

/* A wavecut_sink, for a market_reader whose last three fields start as zero. */
int market_reader_take(void *reader, const char *bytes, size_t count);

bool write_sparsity(const sparsity *panels, int count, size_t size, FILE *to, error *err);
