/* The meshes of the last few references, so that a step of an optimisation need not make its own.
 * Any thread may use it. */
#pragma once

#include "server/request/geometry_request.h"

enum { CACHED_MESHES = 16 };

typedef struct {
    pthread_mutex_t lock;
    struct cached_mesh {
        buffer key, warnings;
        mesh mesh;
        pool memory;
    } slots[CACHED_MESHES];
    int next;
} mesh_cache;

/* For a molecule with a reference: as geometry_build, with a line in `warnings` for each. The job
 * must add its own there. */
bool mesh_cache_build(mesh_cache *cache, const geometry_request *g, mesh *out, buffer *warnings,
                      const job *work, pool *memory, error *err);

void mesh_cache_release(mesh_cache *cache);
