/* Threads for the steps of requests, made as they are needed, so that no step waits for another. A
 * thread that has given way to others cannot get its priority back, and ends with its step. libuv's
 * own pool can do neither. */
#pragma once

#include <pthread.h>
#include <sys/queue.h>
#include <uv.h>

#include "common/standard.h"

typedef struct task {
    void (*run)(void *context);   /* on a worker */
    void (*after)(void *context); /* on the loop thread */
    void *context;
    STAILQ_ENTRY(task) link;
} task;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t wake, gone;
    STAILQ_HEAD(, task) waiting, finished;
    int threads, idle; /* the last less the tasks that wait */
    int most_idle;
    bool ending;
    uv_async_t done;
} workers;

void workers_open(workers *w, uv_loop_t *loop, int most_idle);

/* False if there is no thread, and none can be made. */
bool workers_submit(workers *w, task *t);

/* Once no task is under way. */
void workers_close(workers *w);
