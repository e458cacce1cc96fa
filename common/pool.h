/* Allocations that are released together. A failure is remembered, so a function can take all it
 * needs, check `failed` once and keep one clean-up path. A zeroed pool is empty. */
#pragma once

#include "common/standard.h"

typedef struct {
    struct pool_block *blocks;
    bool failed;
} pool;

/* Zeroed memory for `count` items, or NULL. */
void *pool_take(pool *p, size_t count, size_t size);
#define TAKE(p, type, count) ((type *)pool_take(p, (size_t)(count), sizeof(type)))
#define TAKE_ROWS(p, type, rows, width) TAKE(p, type, (size_t)(rows) * (size_t)(width))

void *pool_copy(pool *p, const void *data, size_t bytes);

/* Makes the pool the owner of `memory`, which came from malloc. Frees it on failure. */
bool pool_adopt(pool *p, void *memory);

/* Moves everything in `from` to `into`. */
void pool_merge(pool *into, pool *from);

void pool_release(pool *p);

/* A local pool that is released when its scope ends, as jansson's json_auto_t is. */
#define auto_pool __attribute__((cleanup(pool_release))) pool

/* malloc, aligned to a cache line and with huge pages where that pays. */
void *allocate_large(size_t bytes);

/* For a process that allocates large arrays phase after phase: freed memory stays for the next, up
 * to a small share of the budget. Fresh pages cost several times as much to fault in as to clear.
 * So many `heaps` share that: threads have their own, whose ends return_freed_memory cannot reach.
 */
void keep_freed_memory(size_t budget, int heaps);

/* For the programs that this one starts: their heaps get huge pages, since page faults can take a
 * third of a build. Call it before there are threads. Tunables that the user has set stay. */
void ask_for_huge_heaps(void);
