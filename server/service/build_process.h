/* The daemon's side of a builder process. Everything here runs on the loop thread. */
#pragma once

#include <uv.h>

#include "server/service/builder.h"

typedef struct {
    const char *store_path;
    bool store_is_temporary; /* since the default could not be written */
    bool shared_store;
    int threads;
    uint64_t memory, disk; /* budgets in bytes */
    uint64_t largest_file; /* by default, one operator may be past the budget of the disk */
    double time_limit;     /* of a build or a call, in seconds; 0 is none */
    double patience;       /* how long a build goes on with nobody waiting */
} service_options;

typedef struct build_process build_process;

typedef struct {
    error failure; /* ERROR_NONE on success */
    bool built;    /* false if another daemon made the operator meanwhile */
    json_int_t peak_bytes;
} build_outcome;

typedef struct {
    void (*on_progress)(void *context, const char *phase, double fraction);
    /* Called once, after the process has gone. */
    void (*on_end)(void *context, const build_outcome *outcome);
    void *context;
} build_listener;

/* `request` must stay as it is until the end. NULL only when out of memory; the process frees
 * itself after `on_end`. */
build_process *build_process_start(uv_loop_t *loop, const service_options *options, const char *id,
                                   const buffer *request, build_listener listener);

void build_process_kill(build_process *p);

/* Its private memory now. */
uint64_t build_process_memory(const build_process *p);
