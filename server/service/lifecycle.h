/* What happens to an entry, from its build to its eviction. */
#pragma once

#include "server/service/entries.h"

/* Lets go of a held entry, which may then be evicted. */
void entry_release(entry *e);

/* Unmaps the idle operators whose files have gone, which frees their room on the disk. With `kin`,
 * only those of its lineage. */
void release_vanished(service *s, const char *kin);

/* The bound on the private memory of the daemon and its builders together. */
uint64_t private_budget(const service *s);

/* Unmaps all operators that nobody holds, for the private memory that goes with them. False if
 * there are none. */
bool shed_idle_operators(service *s);

/* Removes files of a store_list until the rest has at most so many bytes. */
void evict_files(service *s, const buffer *files, uint64_t most_bytes);

typedef struct {
    int queued, building, mapped, stored;
    uint64_t mapped_bytes, stored_bytes, private_bytes; /* the last with the builders' */
} service_usage;

service_usage service_measure(const service *s, store_usage disk);

/* The descriptor in a stored file, with its size, or NULL. */
json_t *stored_descriptor(const service *s, const char *id, error *err);

/* A new reference, or NULL. */
json_t *entry_describe(const entry *e);

/* For a worker: the text of every stored descriptor, by id; or NULL. */
json_t *stored_descriptors(const service *s);
/* Adds the operators under way to those, and writes the list as JSON. */
bool service_list(const service *s, json_t *stored, buffer *out);

json_t *problem_describe(const error *e);

/* Starts the queued builds that there is room for. */
void start_builds(service *s);

/* Maps a stored entry on a worker, and settles it. */
void entry_start_loading(entry *e);

/* Ends a queued or running build. */
void entry_cancel(entry *e, const error *reason);

/* The same as a failure that stays listed, for clients that poll. */
void entry_abort(entry *e, const error *failure);

/* Stops a running build, to start it again when it can have the memory to itself. */
void entry_stop_builder(entry *e);

/* Logs, counts and removes a file. */
void discard_damaged(service *s, const char *id, const error *cause);
