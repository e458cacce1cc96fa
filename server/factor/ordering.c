#include "server/factor/ordering.h"

#include <metis.h>

typedef struct {
    idx_t size;
    idx_t *start, *neighbours, *weights;
} graph;

/* Counts (first pass) or lists (second) each pair of groups that a column of `a` joins. */
static void join_groups(const sparse *a, const int32_t *group, graph *g, idx_t *seen, bool list) {
    for (idx_t v = 0; v < g->size; v++)
        seen[v] = -1;
    for (int32_t j = 0; j < a->size; j++)
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++) {
            idx_t v = group[j], u = group[a->row[at]];
            if (u == v || seen[u] == v)
                continue;
            seen[u] = v;
            if (list) {
                g->neighbours[g->start[u + 1]++] = v;
                g->neighbours[g->start[v + 1]++] = u;
            } else {
                g->start[u + 2]++;
                g->start[v + 2]++;
            }
        }
}

static void remove_repeats(graph *g, idx_t *seen) {
    for (idx_t v = 0; v < g->size; v++)
        seen[v] = -1;
    for (idx_t v = 0, from = 0, to = 0; v < g->size; v++) {
        for (; from < g->start[v + 1]; from++)
            if (seen[g->neighbours[from]] != v) {
                seen[g->neighbours[from]] = v;
                g->neighbours[to++] = g->neighbours[from];
            }
        g->start[v + 1] = to;
    }
}

static bool build_graph(const sparse *a, const int32_t *group, graph *g, pool *scratch,
                        error *err) {
    *g = (graph){.size = group[a->size - 1] + 1};
    g->start = TAKE(scratch, idx_t, g->size + 2);
    g->weights = TAKE(scratch, idx_t, g->size);
    idx_t *seen = TAKE(scratch, idx_t, g->size);
    if (scratch->failed)
        return OUT_OF_MEMORY(err);
    for (int32_t j = 0; j < a->size; j++)
        g->weights[group[j]]++;
    join_groups(a, group, g, seen, false);
    for (idx_t v = 0; v < g->size; v++)
        if (__builtin_add_overflow(g->start[v + 2], g->start[v + 1], &g->start[v + 2]))
            return FAIL(err, ERROR_LIMIT, "the matrix has too many entries to be ordered");
    g->neighbours = TAKE(scratch, idx_t, g->start[g->size + 1]);
    if (!g->neighbours)
        return OUT_OF_MEMORY(err);
    join_groups(a, group, g, seen, true);
    remove_repeats(g, seen);
    return true;
}

static bool order_groups(const sparse *a, const int32_t *group, int32_t *order, pool *scratch,
                         error *err) {
    graph g;
    if (!build_graph(a, group, &g, scratch, err))
        return false;
    idx_t *sequence = TAKE(scratch, idx_t, g.size), *place = TAKE(scratch, idx_t, g.size);
    if (scratch->failed)
        return OUT_OF_MEMORY(err);
    idx_t options[METIS_NOPTIONS];
    METIS_SetDefaultOptions(options);
    int status = METIS_NodeND(&g.size, g.start, g.neighbours, g.weights, options, sequence, place);
    if (status == METIS_ERROR_MEMORY)
        return OUT_OF_MEMORY(err);
    if (status != METIS_OK)
        return FAIL(err, ERROR_SYSTEM, "nested dissection failed with METIS status %d", status);
    for (idx_t k = 0, next = 0; k < g.size; k++) {
        place[sequence[k]] = next;
        next += g.weights[sequence[k]];
    }
    /* Within a group the later wavelets are the more local, and fill less when they go first. */
    for (int32_t j = a->size - 1; j >= 0; j--)
        order[place[group[j]]++] = j;
    return true;
}

int32_t *nested_dissection(const sparse *a, const int32_t *group, pool *memory, error *err) {
    pool scratch = {0};
    int32_t *order = TAKE(memory, int32_t, a->size);
    int32_t *own = group ? NULL : TAKE(&scratch, int32_t, a->size);
    for (int32_t j = 0; own && j < a->size; j++)
        own[j] = j;
    bool ok = ((order && (group || own)) || OUT_OF_MEMORY(err)) &&
              order_groups(a, group ? group : own, order, &scratch, err);
    pool_release(&scratch);
    return ok ? order : NULL;
}
