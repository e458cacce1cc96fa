#include "common/job.h"

#include <math.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>

#include "common/text.h"

void job_progress(const job *j, const char *phase, double fraction) {
    if (j->on_progress)
        j->on_progress(j->context, phase, fraction);
}

void job_warn(const job *j, const char *format, ...) {
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    if (j->on_warning)
        j->on_warning(j->context, text);
}

bool job_continues(const job *j, error *err) {
    return !j->cancelled || !atomic_load(j->cancelled) ||
           FAIL(err, ERROR_CONFLICT, "the request was cancelled");
}

bool job_affords(const job *j, double bytes, error *err) {
    return !j->memory_limit || bytes <= (double)j->memory_limit ||
           FAIL(err, ERROR_LIMIT,
                "this build needs at least an estimated %.0f MiB of memory and the budget is %.0f "
                "MiB; use fewer elements or accuracy \"fast\", or raise the daemon's --memory",
                ceil(bytes / 0x1p20), (double)j->memory_limit / 0x1p20);
}

typedef struct {
    job_step *step;
    void *context;
    size_t count, stride;
    atomic_size_t next;
    atomic_int workers;
    atomic_bool failed;
} loop;

static void *work(void *argument) {
    loop *l = argument;
    int worker = atomic_fetch_add(&l->workers, 1);
    while (!atomic_load(&l->failed)) {
        size_t first = atomic_fetch_add(&l->next, l->stride);
        if (first >= l->count)
            break;
        for (size_t i = first; i < first + l->stride && i < l->count; i++)
            if (!l->step(l->context, i, worker)) {
                atomic_store(&l->failed, true);
                break;
            }
    }
    return NULL;
}

bool job_for(const job *j, size_t count, job_step *step, void *context) {
    const size_t claims_per_thread = 512; /* enough to balance, too few to contend */
    size_t threads = j->threads > 1 ? (size_t)j->threads : 1;
    loop l = {.step = step, .context = context, .count = count};
    l.stride = 1 + count / (claims_per_thread * threads);
    pthread_t helpers[JOB_MAX_THREADS];
    size_t started = 0;
    while (started + 1 < threads && started + 1 < count && started < JOB_MAX_THREADS &&
           pthread_create(&helpers[started], NULL, work, &l) == 0)
        started++;
    work(&l);
    while (started)
        pthread_join(helpers[--started], NULL);
    return !atomic_load(&l.failed);
}

double clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
