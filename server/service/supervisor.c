/* Watches the builds: their memory together with the daemon's, their time, and whether anybody
 * still wants them. */
#include "common/machine.h"
#include "common/memory_gate.h"
#include "server/service/lifecycle.h"
#include "server/service/service.h"

/* A thread cannot fill memory faster, so the next look comes before the budget is passed by much.
 */
static const double BYTES_PER_MILLISECOND = 8e6;
enum { LONGEST_PAUSE = 250 }; /* milliseconds */
enum { HEAPS_PER_CORE = 8 };  /* the most that glibc makes */

/* Calls that hold less than this share of the budget are not worth waiting for. */
static const double NEGLIGIBLE_SHARE = 0.1;

static bool is_overdue(const entry *e, double now) {
    double limit = e->owner->options.time_limit;
    return e->process && e->state == ENTRY_BUILDING && limit > 0 && now - e->started > limit;
}

static bool is_abandoned(const entry *e, double now) {
    return e->state <= ENTRY_BUILDING && !e->detached &&
           now - e->wanted_at > e->owner->options.patience;
}

/* Ends one build at most, since that can change the list. */
static bool end_unwanted_build(service *s) {
    double now = clock_seconds();
    error why;
    entry *e;
    TAILQ_FOREACH (e, &s->entries, link) {
        if (e->waiters)
            e->wanted_at = now;
        if (is_overdue(e, now))
            error_set(&why, ERROR_LIMIT, NULL,
                      "the build passed the time limit of %g s; use fewer elements or `accuracy` "
                      "\"fast\", or raise the daemon's --time-limit",
                      s->options.time_limit);
        else if (is_abandoned(e, now))
            error_set(&why, ERROR_CONFLICT, NULL,
                      "the build was cancelled, since nobody had waited for it in %g s; create the "
                      "operator again",
                      s->options.patience);
        else
            continue;
        entry_abort(e, &why);
        return true;
    }
    return false;
}

typedef struct {
    uint64_t builders; /* the memory of all */
    /* Of those that have not been killed. */
    uint64_t alive;
    int count;
    entry *youngest;
} census;

static census count_builders(const service *s) {
    census c = {0};
    entry *e;
    TAILQ_FOREACH (e, &s->entries, link) {
        if (!e->process)
            continue;
        uint64_t bytes = build_process_memory(e->process);
        c.builders += bytes;
        if (e->stopped || e->state != ENTRY_BUILDING)
            continue;
        c.count++;
        c.alive += bytes;
        if (!c.youngest || e->started > c.youngest->started)
            c.youngest = e;
    }
    return c;
}

static void relieve(service *s, census c, uint64_t total) {
    if (c.count == 1 && !s->calls_hold_memory)
        job_affords(&(job){.memory_limit = s->options.memory}, (double)total, &c.youngest->failure);
    entry_stop_builder(c.youngest);
}

/* Another daemon's builder may be waiting for their room. It takes a hundredth of the time at most.
 */
static void look_for_vanished_files(service *s) {
    double start = clock_seconds();
    if (start < s->mappings_known_until)
        return;
    release_vanished(s, NULL);
    s->mappings_known_until = start + fmax(1, 100 * (clock_seconds() - start));
}

/* What the daemon has freed counts as free, once that matters or nothing else is going on. */
static uint64_t own_memory(service *s, uint64_t of_builders) {
    const uint64_t own = private_memory(getpid());
    const bool is_idle = !s->working_calls && !s->running_builds;
    const bool has_grown =
        (double)own > (double)s->memory_when_trimmed + NEGLIGIBLE_SHARE * (double)private_budget(s);
    if (own + of_builders <= private_budget(s) && !(is_idle && has_grown))
        return own;
    return_freed_memory();
    return s->memory_when_trimmed = private_memory(getpid());
}

static void supervise(uv_timer_t *timer) {
    service *s = timer->data;
    look_for_vanished_files(s);
    while (end_unwanted_build(s))
        ;
    census c = count_builders(s);
    uint64_t budget = private_budget(s), own = own_memory(s, c.alive);
    memory_gate_share(c.builders);
    s->calls_hold_memory = s->working_calls && (double)own > NEGLIGIBLE_SHARE * (double)budget;
    if (c.count && own + c.alive > budget && !shed_idle_operators(s))
        relieve(s, c, own + c.alive);
    start_builds(s);
    double headroom = (double)budget - (double)(own + c.builders);
    double pause =
        headroom / (BYTES_PER_MILLISECOND * s->options.threads * MAX(s->running_builds, 1));
    uv_timer_start(timer, supervise,
                   s->running_builds ? (uint64_t)clamp(pause, 1, LONGEST_PAUSE) : LONGEST_PAUSE, 0);
}

void supervisor_start(service *s) {
    clock_skip_suspensions();
    memory_gate_set(private_budget(s));
    keep_freed_memory(private_budget(s), HEAPS_PER_CORE * (int)sysconf(_SC_NPROCESSORS_ONLN));
    uv_timer_init(s->loop, &s->supervisor);
    s->supervisor.data = s;
    s->supervise = supervise;
    uv_unref((uv_handle_t *)&s->supervisor);
    uv_timer_start(&s->supervisor, supervise, LONGEST_PAUSE, 0);
}
