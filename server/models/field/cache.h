/* The last factor that a call needed, kept with the operator: a Monte Carlo run sends the
 * same observations again and again. Any thread may use it. */
#pragma once

#include "server/factor/triangular.h"
#include "server/wavelet/basis.h"

typedef struct {
    atomic_int holders;
    const void *key;
    size_t key_length;
    triangular factor;
    wavelet_basis wavelets; /* in which the factor is; none if their count is 0 */
    double ridge, added;    /* to the diagonal: as asked for, and beyond that for definiteness */
    bool precise;           /* compressed at the accuracy high */
    pool memory;
} cached_factor;

typedef struct field_cache field_cache;

field_cache *field_cache_create(void);
void field_cache_destroy(field_cache *cache);

/* Each returns a held factor, or NULL. A new one is to be filled, and then offered to the cache. */
cached_factor *field_cache_find(field_cache *cache, const void *key, size_t length);
cached_factor *cached_factor_create(const void *key, size_t length);
void field_cache_offer(field_cache *cache, cached_factor *factor);

/* Takes a cached_factor, or NULL. */
void cached_factor_release(void *factor);
