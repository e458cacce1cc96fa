/* The operators that the daemon knows: queued, building, mapped or failed. Those that are only on
 * disk have no entry until somebody asks. Everything here runs on the loop thread.
 *
 *   submit -> QUEUED -> BUILDING -> STORED -> LOADING -> MAPPED -> (evicted)
 *                ^          |         ^          |
 *                |          v       found        | damaged, with its request intact
 *                |        FAILED   on disk       |
 *                +-------------------------------+ */
#pragma once

#include <sys/queue.h>

#include "server/service/build_process.h"

typedef enum {
    ENTRY_QUEUED,
    ENTRY_BUILDING,
    ENTRY_STORED,
    ENTRY_LOADING,
    ENTRY_MAPPED,
    ENTRY_FAILED
} entry_state;

typedef struct service service;

/* Told once, when an entry is mapped or has failed. */
typedef struct waiter {
    void (*on_settled)(void *context);
    void *context;
    struct waiter *next;
} waiter;

typedef struct entry {
    char id[ID_LENGTH + 1];
    entry_state state;
    bool built;    /* by this daemon, since the entry was made */
    error failure; /* once failed */
    /* Once mapped. Workers may read these while they hold the entry. */
    const model *model;
    instance instance;

    service *owner;
    TAILQ_ENTRY(entry) link;
    bool listed;
    int holders;
    json_t *descriptor;
    char phase[16];
    double progress, started;
    buffer request;
    build_process *process;
    waiter *waiters;
    uv_work_t loading;
    error load_failure;
    mapped_file file;
} entry;

typedef struct {
    uint64_t builds, failed_builds, cache_hits, evictions, damaged_files;
    double build_seconds;
} service_counters;

struct service {
    uv_loop_t *loop;
    service_options options;
    store store;
    TAILQ_HEAD(entry_list, entry) entries; /* least recently used first */
    int running_builds;
    service_counters counters;
};

bool service_open(service *s, uv_loop_t *loop, const service_options *options, error *err);

/* Cancels the builds that nobody waits for; with `all`, every one. */
void service_stop(service *s, bool all);

/* Once the loop has ended. */
void service_close(service *s);

/* Each returns a held entry, or NULL. Submitting starts a build if there is no such operator, and
 * then takes over `request`; `fresh` tells. */
entry *service_find(service *s, const char *id, error *err);
entry *service_submit(service *s, const char *id, json_t *descriptor, buffer *request, bool *fresh,
                      error *err);
void entry_release(entry *e);

/* Maps the entry if need be. May tell `w` at once. */
void entry_await(entry *e, waiter *w);
/* False if `w` was not waiting. */
bool entry_stop_waiting(entry *e, waiter *w);

/* Cancels or deletes. Solves that hold the entry still finish. */
void entry_remove(entry *e);

/* New references, or NULL. */
json_t *entry_describe(const entry *e);
json_t *service_list(service *s);

typedef struct {
    int queued, building, mapped, stored;
    uint64_t mapped_bytes, stored_bytes;
} service_usage;

service_usage service_measure(const service *s);
