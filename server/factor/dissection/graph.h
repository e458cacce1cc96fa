/* The undirected graph of a matrix, without loops. */
#pragma once

#include "server/algebra/sparse.h"

typedef struct {
    int32_t size;
    int64_t *start;
    int32_t *neighbours;
} graph;

/* Of A + A'. Each function is false when out of memory. */
bool graph_of_matrix(const sparse *a, graph *out, const job *work, pool *memory);

/* The graph on the vertices whose `side` is `wanted`, in their order. `number` is scratch, one per
 * vertex. */
bool graph_restrict(const graph *g, const uint8_t *side, uint8_t wanted, int32_t *number,
                    graph *out, pool *memory);

enum { LEFT, RIGHT, SEPARATOR }; /* as METIS numbers them */

/* Makes a separator smaller, exchanging parts of it for fewer of their neighbours. */
bool separator_refine(const graph *g, uint8_t *side);
