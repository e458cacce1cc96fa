#include "server/factor/graph.h"

#include <stdlib.h>

static bool remove_repeats(graph *g) {
    int32_t *seen = calloc((size_t)g->size, sizeof *seen);
    for (int64_t v = 0, from = 0, to = 0; seen && v < g->size; v++) {
        for (; from < g->start[v + 1]; from++)
            if (seen[g->neighbours[from]] != v + 1) {
                seen[g->neighbours[from]] = (int32_t)v + 1;
                g->neighbours[to++] = g->neighbours[from];
            }
        g->start[v + 1] = to;
    }
    bool ok = seen != NULL;
    free(seen);
    return ok;
}

bool graph_of_matrix(const sparse *a, graph *out, pool *memory) {
    graph g = {a->size, TAKE(memory, int64_t, a->size + 2),
               TAKE(memory, int32_t, 2 * a->start[a->size])};
    if (!g.start || !g.neighbours)
        return false;
    for (int32_t j = 0; j < a->size; j++) {
        int64_t own = 0;
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++) {
            g.start[a->row[at] + 2] += a->row[at] != j;
            own += a->row[at] != j;
        }
        g.start[j + 2] += own;
    }
    for (int32_t v = 0; v < a->size; v++)
        g.start[v + 2] += g.start[v + 1];
    for (int32_t j = 0; j < a->size; j++) {
        int64_t own = g.start[j + 1];
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++)
            if (a->row[at] != j) {
                g.neighbours[g.start[a->row[at] + 1]++] = j;
                g.neighbours[own++] = a->row[at];
            }
        g.start[j + 1] = own;
    }
    *out = g;
    return a->symmetric || remove_repeats(out);
}

bool graph_restrict(const graph *g, const uint8_t *side, uint8_t wanted, int32_t *number,
                    graph *out, pool *memory) {
    int32_t size = 0;
    int64_t most = 1;
    for (int32_t v = 0; v < g->size; v++) {
        number[v] = side[v] == wanted ? size++ : -1;
        most += side[v] == wanted ? g->start[v + 1] - g->start[v] : 0;
    }
    *out = (graph){size, TAKE(memory, int64_t, size + 1), TAKE(memory, int32_t, most)};
    if (!out->start || !out->neighbours)
        return false;
    for (int64_t v = 0, used = 0; v < g->size; v++) {
        if (number[v] < 0)
            continue;
        for (int64_t at = g->start[v], end = g->start[v + 1]; at < end; at++) {
            int32_t kept = out->neighbours[used] = number[g->neighbours[at]];
            used += kept >= 0;
        }
        out->start[number[v] + 1] = used;
    }
    return true;
}
