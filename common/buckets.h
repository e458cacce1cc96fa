/* A stable counting sort on several threads. The result does not depend on their number. */
#pragma once

#include "common/job.h"

/* One of `pieces` consecutive parts of the items. */
typedef struct {
    int piece, pieces;
    bool placing; /* false while the items are only counted */
    int64_t *next;
} bucket_pass;

/* The place of the next item of a bucket. Call it for every item, in both passes. */
static inline int64_t bucket_place(const bucket_pass *pass, int32_t bucket) {
    return pass->next[bucket]++;
}

/* For the array element that has just been placed: its bucket will be back for the next cache line,
 * and the processor cannot follow so many streams. */
static inline void bucket_prefetch(const void *placed) {
    __builtin_prefetch((const char *)placed + 64, 1, 2);
}

/* Where `piece` starts, if `count` things are shared evenly. */
static inline size_t bucket_share(const bucket_pass *pass, int piece, size_t count) {
    return count * (size_t)piece / (size_t)pass->pieces;
}

typedef void bucket_walk(void *context, bucket_pass pass);

/* Walks twice over about `items` items. Bucket b then has the places from start[b] up to
 * start[b + 1]. False when out of memory. */
bool sort_into_buckets(int32_t buckets, int64_t items, int64_t *start, bucket_walk *walk,
                       void *context, const job *work);
