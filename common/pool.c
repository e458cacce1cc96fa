#include "common/pool.h"

#include <malloc.h>
#include <sys/mman.h>

#include "common/memory_gate.h"

struct pool_block {
    struct pool_block *next;
    void *adopted;
    max_align_t payload[];
};

/* Page faults cost more than the arithmetic on a large array that is written once. */
static void prefer_huge_pages(char *memory, size_t bytes) {
    const size_t huge_page = (size_t)2 << 20;
    if (bytes < 2 * huge_page)
        return;
    size_t skip = -(uintptr_t)memory % huge_page;
    madvise(memory + skip, (bytes - skip) / huge_page * huge_page, MADV_HUGEPAGE);
}

/* Frees a new block that the gate does not admit. */
static void *settle(void *memory, size_t bytes) {
    if (!memory) {
        memory_gate_refuse(bytes);
        return NULL;
    }
    prefer_huge_pages(memory, bytes);
    if (memory_gate_takes(memory, bytes))
        return memory;
    free(memory);
    return NULL;
}

void *allocate_large(size_t bytes) {
    const size_t line = 64;
    void *memory = bytes <= PTRDIFF_MAX ? aligned_alloc(line, (bytes / line + 1) * line) : NULL;
    return settle(memory, bytes);
}

void *pool_take(pool *p, size_t count, size_t size) {
    struct pool_block *block = NULL;
    if (size == 0 || count <= (PTRDIFF_MAX - sizeof *block) / size)
        block = settle(calloc(1, sizeof *block + count * size), count * size);
    if (!block) {
        p->failed = true;
        return NULL;
    }
    block->next = p->blocks;
    p->blocks = block;
    return block->payload;
}

void *pool_copy(pool *p, const void *data, size_t bytes) {
    void *copy = pool_take(p, bytes, 1);
    if (copy && bytes)
        memcpy(copy, data, bytes);
    return copy;
}

bool pool_adopt(pool *p, void *memory) {
    if (!pool_take(p, 0, 0)) {
        free(memory);
        return false;
    }
    p->blocks->adopted = memory;
    return true;
}

void pool_merge(pool *into, pool *from) {
    struct pool_block **tail = &from->blocks;
    while (*tail)
        tail = &(*tail)->next;
    *tail = into->blocks;
    into->blocks = from->blocks;
    into->failed |= from->failed;
    *from = (pool){0};
}

void pool_release(pool *p) {
    while (p->blocks) {
        struct pool_block *block = p->blocks;
        p->blocks = block->next;
        free(block->adopted);
        free(block);
    }
    p->failed = false;
}

void ask_for_huge_heaps(void) {
    setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 0);
}

void keep_freed_memory(size_t budget, int heaps) {
    const size_t mebibyte = 1 << 20, kept = MIN(budget / 16 / (size_t)heaps, 256 * mebibyte);
    /* 32 MiB is the most it allows; larger blocks get huge pages. */
    mallopt(M_MMAP_THRESHOLD, (int)MIN(MAX(kept / 4, mebibyte / 4), 32 * mebibyte));
    mallopt(M_TRIM_THRESHOLD, (int)kept);
    mallopt(M_TOP_PAD, (int)(kept / 16));
}
