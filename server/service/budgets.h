/* Keeps the service within its memory and disk, by evicting the least recently used operators that
 * nobody holds. */
#pragma once

#include "server/service/entries.h"

/* Lets go of a held entry, which may then be evicted. */
void entry_release(entry *e);

/* Unmaps the operators whose files the builder of `id` has removed from its lineage. */
void retire_predecessors(service *s, const char *id);

void enforce_disk_budget(service *s);

typedef struct {
    int queued, building, mapped, stored;
    uint64_t mapped_bytes, stored_bytes;
} service_usage;

service_usage service_measure(const service *s);
