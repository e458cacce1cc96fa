/* The daemon's side of a builder process. Everything here runs on the loop thread. */
#pragma once

#include <uv.h>

#include "server/service/builder.h"

typedef struct {
    const char *store_path;
    int threads;
    uint64_t memory, disk; /* budgets in bytes */
} service_options;

typedef struct build_process build_process;

typedef struct {
    void (*on_progress)(void *context, const char *phase, double fraction);
    /* Called once, after the process has gone. `failure` is NULL on success; `built` is false if
     * another daemon made the operator meanwhile. */
    void (*on_end)(void *context, const error *failure, bool built, int64_t peak_bytes);
    void *context;
} build_listener;

/* `request` must stay as it is until the end. NULL only when out of memory; the process frees
 * itself after `on_end`. */
build_process *build_process_start(uv_loop_t *loop, const service_options *options, const char *id,
                                   const buffer *request, build_listener listener);

void build_process_kill(build_process *p);
