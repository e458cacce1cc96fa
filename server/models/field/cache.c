#include "server/models/field/cache.h"

struct field_cache {
    pthread_mutex_t lock;
    cached_factor *last;
};

field_cache *field_cache_create(void) {
    field_cache *cache = calloc(1, sizeof *cache);
    if (cache)
        pthread_mutex_init(&cache->lock, NULL);
    return cache;
}

void field_cache_destroy(field_cache *cache) {
    if (!cache)
        return;
    cached_factor_release(cache->last);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

cached_factor *field_cache_find(field_cache *cache, const void *key, size_t length) {
    pthread_mutex_lock(&cache->lock);
    cached_factor *found = cache->last;
    if (found && found->key_length == length && (!length || !memcmp(found->key, key, length)))
        atomic_fetch_add(&found->holders, 1);
    else
        found = NULL;
    pthread_mutex_unlock(&cache->lock);
    return found;
}

cached_factor *cached_factor_create(const void *key, size_t length) {
    cached_factor *made = calloc(1, sizeof *made);
    if (!made)
        return NULL;
    made->holders = 1;
    made->key = pool_copy(&made->memory, key, length);
    made->key_length = length;
    if (made->key)
        return made;
    free(made);
    return NULL;
}

void field_cache_offer(field_cache *cache, cached_factor *factor) {
    atomic_fetch_add(&factor->holders, 1);
    pthread_mutex_lock(&cache->lock);
    cached_factor *old = cache->last;
    cache->last = factor;
    pthread_mutex_unlock(&cache->lock);
    cached_factor_release(old);
}

void cached_factor_release(void *factor) {
    cached_factor *f = factor;
    if (f && atomic_fetch_sub(&f->holders, 1) == 1) {
        pool_release(&f->memory);
        free(f);
    }
}
