/* Nested dissection by METIS (KK98 in METHOD.md). It seizes SIGTERM, and aborts when out of memory:
 * do not call this in the daemon. */
#include <metis.h>

#include "server/factor/dissection/dissection.h"

_Static_assert(sizeof(idx_t) == sizeof(int32_t), "METIS must be built with 32-bit indices");

typedef struct {
    const sparse *a;
    int run;
    idx_t *neighbours;
} listing;

/* Both ways, with repeats. */
static void walk_edges(void *context, bucket_pass pass) {
    const listing *l = context;
    const int32_t last = sparse_share(l->a, &pass, pass.piece + 1);
    for (int32_t j = sparse_share(l->a, &pass, pass.piece); j < last; j++)
        for (int64_t at = l->a->start[j], before = -1; at < l->a->start[j + 1]; at++) {
            const int32_t one = j / l->run, other = l->a->row[at] / l->run;
            if (other == one || other == before)
                continue;
            const int64_t there = bucket_place(&pass, one),
                          back = bucket_place(&pass, before = other);
            if (pass.placing) {
                l->neighbours[there] = other;
                l->neighbours[back] = one;
            }
        }
}

static void remove_repeats(idx_t size, const int64_t *listed, idx_t *neighbours, idx_t *start,
                           idx_t *seen) {
    for (idx_t v = 0, kept = 0; v < size; start[++v] = kept)
        for (int64_t at = listed[v]; at < listed[v + 1]; at++)
            if (seen[neighbours[at]] != v + 1)
                seen[neighbours[kept++] = neighbours[at]] = v + 1;
}

int32_t *nested_dissection(const sparse *a, int run, const job *work, pool *memory, error *err) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* METIS draws from `rand` */
    int64_t most = 2 * (int64_t)a->size;
    for (int64_t at = 1; at < a->start[a->size]; at++)
        most += a->row[at] / run == a->row[at - 1] / run ? 0 : 2;
    if (most > IDX_MAX)
        return error_set(err, ERROR_LIMIT, NULL, "the matrix has too many entries to be ordered"),
               NULL;
    auto_pool scratch = {0};
    idx_t size = (a->size + run - 1) / run, *start = TAKE(&scratch, idx_t, size + 1),
          *runs = TAKE(&scratch, idx_t, size), *spare = TAKE(&scratch, idx_t, size);
    int64_t *listed = TAKE(&scratch, int64_t, size + 1);
    listing l = {a, run, TAKE(&scratch, idx_t, most)};
    int32_t *order = TAKE(memory, int32_t, a->size);
    bool ok =
        order && !scratch.failed && sort_into_buckets(size, most, listed, walk_edges, &l, work);
    if (ok) {
        remove_repeats(size, listed, l.neighbours, start, spare);
        pthread_mutex_lock(&lock);
        ok = METIS_NodeND(&size, start, l.neighbours, NULL, NULL, runs, spare) == METIS_OK;
        pthread_mutex_unlock(&lock);
    }
    for (int32_t k = 0, at = 0; ok && k < size; k++)
        for (int32_t i = runs[k] * run; i < MIN(a->size, (runs[k] + 1) * run); i++)
            order[at++] = i;
    return ok || OUT_OF_MEMORY(err) ? order : NULL;
}
