/* What the files of the service share. */
#pragma once

#include "server/service/service.h"

entry *entry_listed(const service *s, const char *id);

/* Takes the entry out of the list; it is freed when its last holder lets go. */
void entry_unlist(entry *e);

/* The descriptor in a stored file, with its size, or NULL. */
json_t *stored_descriptor(const service *s, const char *id, error *err);

/* Evict the least recently used operators that nobody holds. */
void enforce_memory_budget(service *s);
void enforce_disk_budget(service *s);
