#include "server/http/steps.h"

#include "common/memory_gate.h"
#include "server/service/lifecycle.h"

enum { MOST_PENDING_WORK = 256, MOST_PAUSES = 16 };

/* After so much work a call gives way to others. */
static const double SHORT_SECONDS = 0.1;
/* After so long, a call that waits for memory holds back new ones. */
static const double STARVING_SECONDS = 5;

static void note_progress(void *context, const char *phase, double fraction) {
    exchange *x = context;
    x->progress = fraction;
    x->phase = phase;
}

static void note_warning(void *context, const char *text) {
    reply_warn(&((exchange *)context)->reply, text);
}

job exchange_job(exchange *x) {
    return (job){.threads = x->server->service->options.threads,
                 .on_progress = note_progress,
                 .on_warning = note_warning,
                 .context = x,
                 .cancelled = &x->cancelled,
                 .running = &x->server->pending_work,
                 .give_way_at = x->step_started - x->worked + SHORT_SECONDS};
}

static void suspend(exchange *x) {
    if (!x->suspended)
        MHD_suspend_connection(x->connection);
    x->suspended = true;
}

static void run_step(void *context) {
    exchange *x = context;
    job j = exchange_job(x);
    if (job_continues(&j, &x->failure))
        x->on_worker(x);
    const entry *e = x->entry;
    if (e && !mapped_file_is_intact(&e->owner->store, e->id, &e->file))
        error_set(&x->failure, ERROR_BUSY, NULL,
                  "the file of operator %s was cut short while it was in use; try again", e->id);
}

static void starve(exchange *x) {
    x->failure.kind = ERROR_NONE;
    exchange_set_working(x, false);
    x->starved_since = clock_seconds();
    x->server->service->starved_calls++;
    if (x->status) { /* a stream keeps its memory, so it must go on before any other */
        TAILQ_INSERT_HEAD(&x->server->starved, x, starved_link);
        return;
    }
    reply_release(&x->reply);
    pool_release(&x->memory);
    buffer_release(&x->piece);
    x->encoder = NULL;
    TAILQ_INSERT_TAIL(&x->server->starved, x, starved_link);
}

static void stop_starving(exchange *x) {
    TAILQ_REMOVE(&x->server->starved, x, starved_link);
    x->server->service->starved_calls--;
    x->starved_since = 0;
}

/* For a step that the gate has refused: false, with the reason, if it can never fit. */
static bool may_fit_later(exchange *x) {
    service *s = x->server->service;
    memory_refusals refused = memory_gate_refusals();
    bool crowded = x->accompanied || x->arrival != x->server->arrivals || s->running_builds;
    bool only_refusal = refused.count == x->refusals + 1;
    bool hopeless = only_refusal && refused.bytes > private_budget(s);
    return (!hopeless && (shed_idle_operators(s) || crowded)) ||
           FAIL(
               &x->failure, ERROR_LIMIT,
               "this request needs at least an estimated %.0f MiB of memory and the budget is %.0f "
               "MiB; ask for less at once, or raise the daemon's --memory",
               ceil((double)(hopeless ? refused.bytes : refused.total) / 0x1p20),
               (double)private_budget(s) / 0x1p20);
}

static void after_step(void *context) {
    exchange *x = context;
    x->server->pending_work--;
    x->worked += clock_seconds() - x->step_started;
    x->step_started = 0;
    if (x->out_of_time && x->failure.kind == ERROR_CONFLICT)
        error_set(&x->failure, ERROR_LIMIT, NULL,
                  "the call passed the time limit of %g s; ask for less at once, or raise the "
                  "daemon's --time-limit",
                  x->server->service->options.time_limit);
    bool refused = x->failure.kind == ERROR_MEMORY && memory_gate_refusals().count > x->refusals;
    x->pauses = refused && x->status ? x->pauses + 1 : 0;
    if (refused && x->pauses <= MOST_PAUSES && may_fit_later(x))
        starve(x);
    else if (!x->failure.kind || x->status)
        x->then(x);
    else
        exchange_respond_problem(x);
}

static void start_step(exchange *x) {
    exchange_set_working(x, true);
    x->refusals = memory_gate_refusals().count;
    x->step_started = clock_seconds();
    x->task = (task){run_step, after_step, .context = x};
    x->server->pending_work++;
    if (workers_submit(&x->server->workers, &x->task))
        return;
    error_set(&x->failure, ERROR_BUSY, NULL, "no thread can be started just now");
    after_step(x);
}

void exchange_offload(exchange *x, exchange_step *step, exchange_step *then) {
    http_server *h = x->server;
    if (h->pending_work + h->service->starved_calls >= MOST_PENDING_WORK && !x->status) {
        error_set(&x->failure, ERROR_BUSY, NULL, "%d requests are already under way",
                  MOST_PENDING_WORK);
        exchange_respond_problem(x);
        return;
    }
    suspend(x);
    x->on_worker = step;
    x->then = then;
    const exchange *oldest = TAILQ_FIRST(&h->starved);
    bool held_back = oldest && x->entry && !x->status && !h->service->running_builds &&
                     clock_seconds() - oldest->starved_since > STARVING_SECONDS;
    if (held_back)
        starve(x);
    else
        start_step(x);
}

void exchanges_feed_starved(http_server *h) {
    exchange *x = TAILQ_FIRST(&h->starved);
    if (!x || h->service->working_calls || h->service->running_builds)
        return;
    stop_starving(x);
    start_step(x);
}

void exchange_check_time(exchange *x) {
    double limit = x->server->service->options.time_limit;
    if (limit > 0 && x->step_started > 0 && x->worked + clock_seconds() - x->step_started > limit) {
        x->out_of_time = true;
        atomic_store(&x->cancelled, true);
    }
}

static void on_settled(void *context) {
    exchange *x = context;
    x->then(x);
}

void exchange_await(exchange *x, exchange_step *then) {
    exchange_set_working(x, false);
    suspend(x);
    x->then = then;
    x->waiter = (waiter){on_settled, x, NULL};
    entry_await(x->entry, &x->waiter);
}

void exchange_cancel(exchange *x) {
    atomic_store(&x->cancelled, true);
    bool starved = x->starved_since > 0;
    if (starved)
        stop_starving(x);
    if (starved || (x->entry && entry_stop_waiting(x->entry, &x->waiter))) {
        error_set(&x->failure, ERROR_CONFLICT, NULL, "the request was cancelled");
        if (x->status)
            exchange_resume(x);
        else
            exchange_respond_problem(x);
    }
}
