/* Marching cubes on a sparse grid. The result is always a closed manifold with normals towards
 * positive values, though its triangles are uneven. */
#include "common/buffer.h"
#include "common/key_map.h"
#include "server/geometry/cavity/meshing.h"

/* Instead of a case table, each face of a cube joins its crossed edges, and the segments chain into
 * loops. Two cubes see the same values on the face they share, so their segments match.
 *
 * Corner c of a cube is at (c & 1, c >> 1 & 1, c >> 2). Edge 3c + a leaves it along axis a. */
enum { SIDE = BLOCK_CELLS + 1, BLOCK_NODES = SIDE * SIDE * SIDE, CUBE_EDGES = 24 };

/* Anticlockwise from outside the cube. */
static const int FACES[6][4] = {{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4},
                                {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}};

typedef struct {
    const level_set *surface;
    const sparse_grid *grid;
    float *values; /* at the nodes of each block, in cells */
    key_map numbers;
    buffer vertices, corners;
} tracing;

static vec3 grid_point(const sparse_grid *grid, double x, double y, double z) {
    return vec3_step(grid->origin, grid->spacing, (vec3){x, y, z});
}

static bool sample_block(void *context, size_t block) {
    tracing *t = context;
    const int32_t *low = t->grid->blocks[block];
    float *value = t->values + block * BLOCK_NODES;
    for (int z = 0; z < SIDE; z++)
        for (int y = 0; y < SIDE; y++)
            for (int x = 0; x < SIDE; x++) {
                vec3 gradient, p = grid_point(t->grid, low[0] + x, low[1] + y, low[2] + z);
                *value++ = (float)(t->surface->distance(t->surface->context, p, &gradient) /
                                   t->grid->spacing);
            }
    return true;
}

static int edge_between(int a, int b) {
    return 3 * (a & b) + (a ^ b) / 2;
}

/* The vertex with this key, made at `position` on first sight; -1 when out of memory. */
static int32_t vertex_at(tracing *t, uint64_t key, vec3 position) {
    int32_t known = t->numbers.count, number = key_map_number(&t->numbers, key);
    return number == known && !buffer_append(&t->vertices, &position, sizeof position) ? -1
                                                                                       : number;
}

static int32_t edge_vertex(tracing *t, const int32_t low[3], const float value[8], int edge) {
    int corner = edge / 3, axis = edge % 3;
    uint64_t key = (uint64_t)axis;
    double at[3];
    for (int a = 0; a < 3; a++) {
        at[a] = low[a] + (corner >> a & 1);
        key = key << GRID_BITS | (uint64_t)at[a];
    }
    /* Kept off the nodes, so that no triangle is degenerate. */
    at[axis] += clamp(value[corner] / (value[corner] - value[corner | 1 << axis]), 0.02, 0.98);
    return vertex_at(t, key, grid_point(t->grid, at[0], at[1], at[2]));
}

static bool add_triangle(tracing *t, int32_t a, int32_t b, int32_t c) {
    return buffer_append(&t->corners, (int32_t[]){a, b, c}, 3 * sizeof a);
}

/* A loop that crosses a face twice gets a vertex in its middle: a diagonal could lie in that face,
 * and be used by the neighbouring cube too. */
static bool fill_loop(tracing *t, const int32_t *loop, int length, bool needs_hub) {
    int32_t hub = loop[0];
    if (needs_hub) {
        vec3 mean = {0, 0, 0};
        for (int i = 0; i < length; i++)
            mean = vec3_step(mean, 1.0 / length, BUFFER_ITEMS(&t->vertices, vec3)[loop[i]]);
        hub = vertex_at(t, UINT64_MAX - (uint64_t)t->numbers.count, mean);
    }
    bool ok = hub >= 0;
    for (int i = !needs_hub; ok && i < length - !needs_hub; i++)
        ok = add_triangle(t, hub, loop[i], loop[(i + 1) % length]);
    return ok;
}

/* Links each edge where a face's rim enters the inside to an edge where it leaves. */
static void link_face(int face, const float value[8], int next[], int face_of[]) {
    const int *c = FACES[face];
    /* With all four edges crossed, the bilinear saddle says whether the inside corners join. */
    double even = (double)value[c[0]] * value[c[2]], odd = (double)value[c[1]] * value[c[3]];
    int direction = (value[c[0]] < 0 ? even > odd : odd > even) ? 3 : 1;
    for (int k = 0; k < 4; k++) {
        if (value[c[k]] < 0 || !(value[c[(k + 1) % 4]] < 0))
            continue;
        int j = (k + direction) % 4;
        while (!(value[c[j]] < 0) || value[c[(j + 1) % 4]] < 0)
            j = (j + direction) % 4;
        int entry = edge_between(c[k], c[(k + 1) % 4]);
        next[entry] = edge_between(c[j], c[(j + 1) % 4]);
        face_of[entry] = face;
    }
}

static bool trace_cube(tracing *t, const int32_t low[3], const float value[8]) {
    int next[CUBE_EDGES], face_of[CUBE_EDGES] = {0};
    for (int e = 0; e < CUBE_EDGES; e++)
        next[e] = -1;
    for (int face = 0; face < 6; face++)
        link_face(face, value, next, face_of);
    for (int first = 0; first < CUBE_EDGES; first++) {
        int32_t loop[CUBE_EDGES];
        int length = 0, faces = 0;
        for (int e = first; next[e] >= 0;) {
            loop[length] = edge_vertex(t, low, value, e);
            if (loop[length++] < 0)
                return false;
            faces |= 1 << face_of[e];
            int following = next[e];
            next[e] = -1;
            e = following;
        }
        if (length && !fill_loop(t, loop, length, __builtin_popcount((unsigned)faces) < length))
            return false;
    }
    return true;
}

static bool trace_block(tracing *t, size_t block) {
    const int32_t *origin = t->grid->blocks[block];
    for (int cell = 0; cell < BLOCK_CELLS * BLOCK_CELLS * BLOCK_CELLS; cell++) {
        int x = cell % BLOCK_CELLS, y = cell / BLOCK_CELLS % BLOCK_CELLS;
        int z = cell / (BLOCK_CELLS * BLOCK_CELLS), inside = 0;
        float value[8];
        for (int c = 0; c < 8; c++) {
            int node = x + (c & 1) + SIDE * (y + (c >> 1 & 1) + SIDE * (z + (c >> 2)));
            value[c] = t->values[block * BLOCK_NODES + (size_t)node];
            inside += value[c] < 0;
        }
        if (inside % 8 &&
            !trace_cube(t, (int32_t[]){origin[0] + x, origin[1] + y, origin[2] + z}, value))
            return false;
    }
    return true;
}

bool contour(const level_set *surface, const sparse_grid *grid, mesh *out, const job *work,
             pool *memory, error *err) {
    auto_pool scratch = {0};
    size_t blocks = (size_t)grid->block_count;
    tracing t = {.surface = surface, .grid = grid};
    t.values = TAKE_ROWS(&scratch, float, blocks, BLOCK_NODES);
    bool ok = t.values && job_for(work, blocks, sample_block, &t);
    for (size_t block = 0; ok && block < blocks; block++)
        ok = trace_block(&t, block);
    *out = (mesh){t.numbers.count, (int32_t)BUFFER_COUNT(&t.corners, int32_t[3]),
                  BUFFER_ITEMS(&t.vertices, vec3), BUFFER_ITEMS(&t.corners, int32_t)};
    ok &= pool_adopt(memory, t.vertices.data);
    ok &= pool_adopt(memory, t.corners.data);
    key_map_release(&t.numbers);
    return ok || OUT_OF_MEMORY(err);
}
