#include "common/job.h"

#include <sched.h>

const job ONE_THREAD = {.threads = 1};

void job_progress(const job *j, const char *phase, double fraction) {
    if (j->on_progress)
        j->on_progress(j->context, phase, fraction);
}

void job_warn(const job *j, const char *format, ...) {
    char text[512];
    PRINT_ARGUMENTS(text, format);
    text_make_printable(text);
    if (j->on_warning)
        j->on_warning(j->context, text);
}

static _Thread_local bool given_way;

void job_give_way(void) {
    /* Niceness is not enough: a thread that wakes may wait out the slice of a nice one. */
    if (!given_way)
        sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){0});
    given_way = true;
}

bool job_has_given_way(void) {
    return given_way;
}

void job_give_way_if_late(const job *j) {
    if (j->running && *j->running > 2 && !given_way && clock_seconds() > j->give_way_at)
        job_give_way();
}

bool job_continues(const job *j, error *err) {
    job_give_way_if_late(j);
    return !j->cancelled || !atomic_load(j->cancelled) ||
           FAIL(err, ERROR_CONFLICT, "the request was cancelled");
}

bool job_affords(const job *j, double bytes, error *err) {
    return !j->memory_limit || bytes <= (double)j->memory_limit ||
           FAIL(err, ERROR_LIMIT,
                "this build needs at least an estimated %.0f MiB of memory and the budget is %.0f "
                "MiB; use fewer elements, `accuracy` \"fast\" or `fill` \"truncated\", or raise "
                "the daemon's --memory",
                ceil(bytes / 0x1p20), (double)j->memory_limit / 0x1p20);
}

static _Atomic double last_reading, skipped; /* the former is 0 unless suspensions are skipped */

static double monotonic_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void clock_skip_suspensions(void) {
    last_reading = monotonic_seconds();
}

double clock_seconds(void) {
    const double usual_gap = 0.1, longest_gap = 0.5;
    const double now = monotonic_seconds();
    double last = last_reading;
    if (last > 0 && now - last > usual_gap / 2 &&
        atomic_compare_exchange_strong(&last_reading, &last, now) && now - last > longest_gap)
        skipped = skipped + (now - last - usual_gap);
    return now - skipped;
}
