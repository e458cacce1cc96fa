#include "server/factor/dissection/graph.h"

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

typedef struct {
    const sparse *a;
    int32_t *neighbours;
} listing;

static void walk_edges(void *context, bucket_pass pass) {
    const listing *l = context;
    const int32_t *row = l->a->row, last = sparse_share(l->a, &pass, pass.piece + 1);
    for (int32_t j = sparse_share(l->a, &pass, pass.piece); j < last; j++) {
        int64_t own = pass.next[j];
        for (int64_t at = l->a->start[j], end = l->a->start[j + 1]; at < end; at++) {
            if (row[at] == j)
                continue;
            int64_t other = bucket_place(&pass, row[at]);
            if (pass.placing) {
                bucket_prefetch(l->neighbours + other);
                l->neighbours[other] = j;
                l->neighbours[own] = row[at];
            }
            own++;
        }
        pass.next[j] = own;
    }
}

bool graph_of_matrix(const sparse *a, graph *out, const job *work, pool *memory) {
    int64_t most = 2 * a->start[a->size];
    *out = (graph){a->size, TAKE(memory, int64_t, a->size + 1), TAKE(memory, int32_t, most)};
    return out->start && out->neighbours &&
           sort_into_buckets(a->size, most, out->start, walk_edges, &(listing){a, out->neighbours},
                             work) &&
           (a->symmetric || remove_repeats(out));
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
