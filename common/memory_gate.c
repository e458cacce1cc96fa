#include "common/memory_gate.h"

#include <malloc.h>

#include "common/machine.h"

enum { LEAST_ASKING = 256 << 10, SMALLEST_PAGE = 4096 };

static _Atomic uint64_t bound, others, arriving; /* the last: admitted, but not yet touched */
static _Atomic uint64_t refusals, refused_bytes, refused_total;

void memory_gate_set(uint64_t limit) {
    bound = limit;
}

void memory_gate_share(uint64_t elsewhere) {
    others = elsewhere;
}

static bool is_free_of_charge(size_t bytes) {
    return bytes < LEAST_ASKING || !bound;
}

/* `bytes` are among those arriving. */
static bool has_room(size_t bytes) {
    if (private_memory(getpid()) + others + arriving <= bound)
        return true;
    return_freed_memory();
    uint64_t total = private_memory(getpid()) + others + arriving;
    if (total <= bound)
        return true;
    memory_gate_refuse(bytes);
    refused_total = total;
    return false;
}

void memory_gate_refuse(size_t bytes) {
    refused_bytes = bytes;
    refused_total = bound + bytes;
    refusals += bound > 0;
}

bool memory_gate_admits(size_t bytes) {
    return memory_gate_takes(NULL, bytes);
}

bool memory_gate_takes(void *block, size_t bytes) {
    if (is_free_of_charge(bytes))
        return true;
    arriving += bytes;
    bool room = has_room(bytes);
    size_t left = bytes;
    for (volatile char *page = block; room && block && left >= SMALLEST_PAGE;
         page += SMALLEST_PAGE) {
        *page = 0;
        left -= SMALLEST_PAGE;
        arriving -= SMALLEST_PAGE;
    }
    arriving -= left;
    return room;
}

memory_refusals memory_gate_refusals(void) {
    return (memory_refusals){refusals, refused_bytes, refused_total};
}

void return_freed_memory(void) {
    malloc_trim(0);
}
