#include "server/models/mesh_cache.h"

static bool copy_mesh(const mesh *from, mesh *to, pool *memory) {
    *to = *from;
    to->vertices = pool_copy(memory, from->vertices, (size_t)from->vertex_count * sizeof(vec3));
    to->corners =
        pool_copy(memory, from->corners, 3 * (size_t)from->triangle_count * sizeof(int32_t));
    return to->vertices && to->corners;
}

static void empty(struct cached_mesh *slot) {
    buffer_release(&slot->key);
    buffer_release(&slot->warnings);
    pool_release(&slot->memory);
}

static bool find(mesh_cache *cache, const buffer *key, mesh *out, buffer *warnings, pool *memory) {
    bool found = false;
    pthread_mutex_lock(&cache->lock);
    for (const struct cached_mesh *s = cache->slots; !found && s < cache->slots + CACHED_MESHES;
         s++)
        found = s->key.size == key->size && !memcmp(s->key.data, key->data, key->size) &&
                copy_mesh(&s->mesh, out, memory) &&
                buffer_append(warnings, s->warnings.data, s->warnings.size);
    pthread_mutex_unlock(&cache->lock);
    return found;
}

static void keep(mesh_cache *cache, const buffer *key, const mesh *m, const buffer *warnings) {
    pthread_mutex_lock(&cache->lock);
    struct cached_mesh *s = &cache->slots[cache->next = (cache->next + 1) % CACHED_MESHES];
    empty(s);
    if (!copy_mesh(m, &s->mesh, &s->memory) ||
        !buffer_append(&s->warnings, warnings->data, warnings->size) ||
        !buffer_append(&s->key, key->data, key->size))
        empty(s);
    pthread_mutex_unlock(&cache->lock);
}

bool mesh_cache_build(mesh_cache *cache, const geometry_request *g, mesh *out, buffer *warnings,
                      const job *work, pool *memory, error *err) {
    const double settings[] = {g->probe,   g->element_area,    g->voids,
                               g->in_bohr, g->borrowed_radius, g->atom_count};
    auto_buffer key = {0};
    buffer_append(&key, settings, sizeof settings);
    buffer_append(&key, g->reference, (size_t)g->atom_count * sizeof *g->reference);
    buffer_append(&key, g->atomic_numbers,
                  g->atomic_numbers ? (size_t)g->atom_count * sizeof(int) : 0);
    const bool found = !key.failed && find(cache, &key, out, warnings, memory);
    const bool ok = found || geometry_build(g, out, NULL, work, memory, err);
    if (ok && !found && !key.failed && !warnings->failed)
        keep(cache, &key, out, warnings);
    return ok;
}

void mesh_cache_release(mesh_cache *cache) {
    for (int i = 0; i < CACHED_MESHES; i++)
        empty(&cache->slots[i]);
}
