#include "common/buckets.h"

/* A piece has counters for all buckets, so it needs a few items for each, and enough to be worth a
 * thread. */
enum { LEAST_PER_BUCKET = 4, LEAST_PER_PIECE = 20000 };

typedef struct {
    bucket_pass first;
    size_t buckets;
    bucket_walk *walk;
    void *context;
} sorting;

static bool walk_piece(void *context, size_t index) {
    const sorting *s = context;
    bucket_pass pass = s->first;
    pass.piece = (int)index;
    pass.next += index * s->buckets;
    s->walk(s->context, pass);
    return true;
}

bool sort_into_buckets(int32_t buckets, int64_t items, int64_t *start, bucket_walk *walk,
                       void *context, const job *work) {
    int64_t worthwhile = items / MAX(LEAST_PER_PIECE, (int64_t)LEAST_PER_BUCKET * buckets);
    size_t pieces = (size_t)MAX(1, MIN(work->threads, worthwhile)), n = (size_t)buckets;
    sorting s = {{.pieces = (int)pieces, .next = calloc(pieces * n + 1, sizeof *s.first.next)},
                 n,
                 walk,
                 context};
    if (!s.first.next)
        return false;
    job_for(work, pieces, walk_piece, &s);
    start[0] = 0;
    for (size_t b = 0; b < n; b++) {
        start[b + 1] = start[b];
        for (int64_t *own = s.first.next + b; own < s.first.next + pieces * n; own += n) {
            int64_t count = *own;
            *own = start[b + 1];
            start[b + 1] += count;
        }
    }
    s.first.placing = true;
    job_for(work, pieces, walk_piece, &s);
    free(s.first.next);
    return true;
}
