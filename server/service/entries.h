/* The operators that the daemon knows: queued, building, mapped or failed. Those that are only on
 * disk have no entry until somebody asks. Everything here runs on the loop thread.
 *
 *   submit -> QUEUED -> BUILDING -> STORED -> LOADING -> MAPPED -> (evicted)
 *                ^          |         ^          |
 *                |          v       found        | damaged, with its request intact
 *                |        FAILED   on disk       |
 *                +-------------------------------+
 *
 * A small operator goes from QUEUED straight to LOADING, and back if it needs a builder after all.
 */
#pragma once

#include <sys/queue.h>

#include "server/service/build_process.h"

typedef enum {
    ENTRY_QUEUED,
    ENTRY_BUILDING,
    ENTRY_STORED,
    ENTRY_LOADING,
    ENTRY_MAPPED,
    ENTRY_FAILED,
    ENTRY_RETIRED /* a carried mesh whose file has gone; asking for it builds it again */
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
    bool detached; /* asked for asynchronously: its build needs nobody to wait */
    bool built;    /* by this daemon, since the entry was made */
    error failure; /* once failed */
    /* Once mapped. Workers may read these while they hold the entry. */
    blueprint plan;
    instance instance;

    service *owner;
    TAILQ_ENTRY(entry) link;
    bool listed;
    int holders;
    json_t *descriptor;
    char phase[16];
    double progress, started;
    double wanted_at; /* when somebody last asked or waited for it */
    /* For a build that is tried again. */
    int attempts;
    bool stopped; /* its builder has been killed: for that, or else for `failure` */
    bool alone;   /* with no other builder */
    /* What the worker that loads it found in the store, if it was to look. */
    bool surveying;
    buffer survey;
    double survey_seconds;
    buffer request;
    build_process *process;
    waiter *waiters;
    uv_work_t loading;
    error load_failure;
    mapped_file file;
    /* A dense operator is made by the worker that loads it. */
    bool is_small, is_making; /* the latter while it has no file yet */
    atomic_bool unwanted;
    build_order made;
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
    uv_timer_t supervisor;
    uv_timer_cb supervise;
    uint64_t memory_when_trimmed;
    bool calls_hold_memory; /* enough of it to matter to a build */
    /* Calls that hold memory, and those that wait for some. */
    int working_calls, starved_calls;
    /* What the store is believed to hold, until when. */
    uint64_t store_bytes;
    double store_known_until, mappings_known_until;
    service_counters counters;
    mesh_cache meshes;
};

entry *entry_listed(const service *s, const char *id);

/* Takes the reference to `descriptor`. The new entry is held. */
entry *entry_create(service *s, const char *id, entry_state state, json_t *descriptor, error *err);

/* Lets go of the file, and of all that points into it. */
void entry_unmap(entry *e);

/* Takes the entry out of the list; it is freed when its last holder lets go. */
void entry_unlist(entry *e);
/* The same for a caller that holds it. */
void entry_unlist_held(entry *e);
void entry_free_if_unused(entry *e);

/* Marks a held entry as mapped, or as failed, and tells those that wait. */
void entry_settle(entry *e, const error *failure);

/* Of a dense operator that is mapped; otherwise 0. */
uint64_t entry_private_bytes(const entry *e);
