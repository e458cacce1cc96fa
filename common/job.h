/* The surroundings of a long computation: its threads, and where progress and warnings go. */
#pragma once

#include "common/error.h"

enum { JOB_MAX_THREADS = 256 };

typedef struct {
    int threads;
    /* Optional. Called from any of the job's threads. `fraction` is of the whole job. */
    void (*on_progress)(void *context, const char *phase, double fraction);
    void (*on_warning)(void *context, const char *text);
    void *context;
    const atomic_bool *cancelled; /* optional */
    uint64_t memory_limit;        /* in bytes; 0 is none */
    /* Optional; see job_give_way. */
    const atomic_int *running; /* counts the jobs that share the cores, this one included */
    double give_way_at;        /* on clock_seconds */
} job;

extern const job ONE_THREAD;

void job_progress(const job *j, const char *phase, double fraction);
void job_warn(const job *j, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Leaves the calling thread only idle time, for good, so that short jobs get the cores first.
 * job_continues and job_for do it from `give_way_at` on, and a loop's helpers follow. They wait
 * until more than two jobs run, since the thread then yields to every other program too. */
void job_give_way(void);
bool job_has_given_way(void);
void job_give_way_if_late(const job *j);

/* False, with ERROR_CONFLICT, once the job is cancelled. */
bool job_continues(const job *j, error *err);

/* False, with ERROR_LIMIT and advice, if a step that needs `bytes` would pass the memory
 * limit. */
bool job_affords(const job *j, double bytes, error *err);

/* Calls `step` for each index below `count`, in any order, on up to `threads` threads. Returns
 * false, soon, once a step has. In a step, job_worker numbers its thread, for scratch space. */
typedef bool job_step(void *context, size_t index);
bool job_for(const job *j, size_t count, job_step *step, void *context);
int job_worker(void);

/* Runs `task`, with threads that stand by for its calls of job_for, which must use the same job.
 * That pays where the loops are many and short. */
bool job_with_team(const job *j, bool (*task)(void *context), void *context);

/* Seconds on a monotonic clock. */
double clock_seconds(void);

/* For a process that reads that clock ten times a second: from now on, a long gap between two
 * readings means that it was suspended, and does not count. */
void clock_skip_suspensions(void);
