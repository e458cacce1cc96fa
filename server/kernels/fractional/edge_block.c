#include "server/kernels/fractional/edge_block.h"

static int32_t add_end(edge_set *s, int32_t vertex) {
    int32_t known = s->ends.count, number = key_map_number(&s->ends, (uint64_t)vertex);
    s->added.failed |=
        number < 0 ||
        (number == known && !buffer_append(&s->points, &s->vertices[vertex], sizeof(vec3)));
    return number;
}

void edge_set_add(edge_set *s, int32_t from, int32_t to) {
    int32_t low = MIN(from, to), high = MAX(from, to), known = s->edges.count;
    int32_t number = key_map_number(&s->edges, (uint64_t)low << 32 | (uint64_t)high);
    if (number == known) {
        int32_t first = add_end(s, low), second = add_end(s, high);
        buffer_append(&s->pairs, (int32_t[]){first, second}, sizeof(int32_t[2]));
    }
    s->added.failed |= number < 0 || s->pairs.failed;
    buffer_append(&s->added, &number, sizeof number);
}

void edge_set_release(edge_set *s) {
    key_map_release(&s->edges);
    key_map_release(&s->ends);
    buffer_release(&s->points);
    buffer_release(&s->pairs);
    buffer_release(&s->added);
}

double *edge_block_create(const edge_integrator *e, const edge_set *own, const edge_set *others,
                          pool *memory) {
    const size_t ends = (size_t)own->ends.count, edges = (size_t)own->edges.count,
                 other_ends = (size_t)others->ends.count;
    auto_pool scratch = {0};
    const edge_block b = {e,
                          own,
                          others,
                          .x = TAKE(&scratch, double, ends),
                          .y = TAKE(&scratch, double, ends),
                          .from = TAKE(&scratch, int32_t, edges),
                          .to = TAKE(&scratch, int32_t, edges),
                          .ux = TAKE(&scratch, double, edges),
                          .uy = TAKE(&scratch, double, edges),
                          .length = TAKE(&scratch, double, edges),
                          .powers = TAKE_ROWS(&scratch, double, other_ends, ends),
                          .crossing = TAKE_ROWS(&scratch, double, other_ends, edges),
                          .parallel = TAKE_ROWS(&scratch, double, other_ends, edges),
                          .facing = TAKE(&scratch, double, ends),
                          .integrals = TAKE_ROWS(memory, double, others->edges.count, edges)};
    const bool ok = b.integrals && !scratch.failed && !own->added.failed && !others->added.failed;
    const vec3 *points = BUFFER_ITEMS(&own->points, vec3);
    for (size_t i = 0; ok && i < ends; i++) {
        b.x[i] = points[i].x;
        b.y[i] = points[i].y;
    }
    for (size_t i = 0; ok && i < edges; i++) {
        b.from[i] = BUFFER_ITEMS(&own->pairs, int32_t)[2 * i];
        b.to[i] = BUFFER_ITEMS(&own->pairs, int32_t)[2 * i + 1];
        vec3 along = vec3_sub(points[b.to[i]], points[b.from[i]]);
        b.length[i] = vec3_norm(along);
        b.ux[i] = along.x / b.length[i];
        b.uy[i] = along.y / b.length[i];
    }
    if (ok)
        edge_block_fill(&b);
    return ok ? b.integrals : NULL;
}
