/* A bound on a process's private memory, which large allocations ask before they are made. It goes
 * by what the kernel counts, so no part of the program needs an estimate. There is none at first.
 */
#pragma once

#include "common/standard.h"

void memory_gate_set(uint64_t limit);

/* What other processes hold of the same budget. */
void memory_gate_share(uint64_t elsewhere);

/* Whether there is room for so many more bytes. */
bool memory_gate_admits(size_t bytes);

/* The same for a block that has been allocated but not written. If it is admitted its pages are
 * touched with zeros, so that they count from now on. */
bool memory_gate_takes(void *block, size_t bytes);

/* Counts what the system would not give as a refusal too. */
void memory_gate_refuse(size_t bytes);

typedef struct {
    uint64_t count;
    uint64_t bytes, total; /* of the last: what it asked for, and what that would have made */
} memory_refusals;

memory_refusals memory_gate_refusals(void);

/* Before an array too large for the gaps in the heap grows: they then no longer count. */
void return_freed_memory(void);
