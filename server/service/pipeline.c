/* Takes an entry from the queue through its builder into memory, and back to the queue if its file
 * is damaged. */
#include "common/memory_gate.h"
#include "server/models/table.h"
#include "server/service/lifecycle.h"
#include "server/service/log.h"
#include "server/service/store/publishing.h"

enum { CONCURRENT_BUILDS = 2 }; /* a small build need not wait for a large one */

/* Of one entry, whose builder may be stopped for memory, and whose file may vanish. */
enum { MOST_ATTEMPTS = 12 };

static void survey_store(uv_work_t *work) {
    entry *e = work->data;
    double start = clock_seconds();
    sweep_leftovers(&e->owner->store);
    store_list(&e->owner->store, &e->survey);
    e->survey_seconds = clock_seconds() - start;
}

/* Other daemons write to the store too, so a survey is repeated; but only so often that a large
 * store costs a hundredth of the time. */
static void conclude_survey(entry *e) {
    const double slow = 0.005;
    evict_files(e->owner, &e->survey, e->owner->options.disk);
    e->owner->store_known_until =
        clock_seconds() + (e->survey_seconds > slow ? 100 * e->survey_seconds : 0);
    buffer_release(&e->survey);
    e->surveying = false;
}

static bool make_in_memory(entry *e, const buffer *request, error *err) {
    service *s = e->owner;
    const job work = {s->options.threads, .cancelled = &e->unwanted, s->options.memory};
    e->made = (build_order){s->options.largest_file, .meshes = &s->meshes};
    return build_into_store(&s->store, e->id, request, &work, &e->made, err);
}

/* Any daemon makes the same operator from the request in its file. */
static bool add_dense_parts(entry *e, error *err) {
    const section *text = sections_find(&e->file.parts, "operator", "request");
    if (!e->made.parts.count &&
        !(text &&
          make_in_memory(e, &(buffer){.data = (char *)text->data, .size = text->bytes}, err)))
        return text && err->kind != ERROR_INDEFINITE ? false : DAMAGED(err, "operator.request");
    sections_append(&e->file.parts, &e->made.parts, 0);
    return true;
}

static void load(uv_work_t *work) {
    entry *e = work->data;
    const store *files = &e->owner->store;
    error *err = &e->load_failure, ignored;
    if ((!e->is_making || make_in_memory(e, &e->request, err)) &&
        store_map(files, e->id, &e->file, err) &&
        blueprint_recall(&e->plan, e->file.descriptor, &e->file.parts, err) &&
        (e->plan.fill != FILL_DENSE || add_dense_parts(e, err)) &&
        instance_open(&e->instance, &e->plan, &e->file.parts, err)) {
        err->kind = ERROR_NONE;
        e->instance.carried = e->made.parts.count ? e->made.carried : NULL;
    } else {
        entry_unmap(e);
    }
    if (e->surveying)
        survey_store(work);
    if (err->kind == ERROR_DAMAGED && !e->request.size &&
        !store_read(files, e->id, "request", &e->request, &ignored))
        buffer_release(&e->request);
}

void discard_damaged(service *s, const char *id, const error *cause) {
    log_event(LOG_LEVEL_WARNING, "damaged", "{ssss}", "operator", id, "detail", cause->detail);
    s->counters.damaged_files++;
    store_remove(&s->store, id);
}

static void accept_loaded(entry *e) {
    json_decref(e->descriptor);
    e->descriptor = json_incref(e->file.descriptor);
    e->attempts = 0;
    e->is_small = e->plan.fill == FILL_DENSE;
    if (json_object_get(e->descriptor, "distortion"))
        release_vanished(e->owner, e->id);
    entry_settle(e, NULL);
}

static bool any_is_mapped(const service *s) {
    const entry *e = TAILQ_FIRST(&s->entries);
    while (e && e->state != ENTRY_MAPPED)
        e = TAILQ_NEXT(e, link);
    return e != NULL;
}

static void recover_from_loading(entry *e, error *failure) {
    service *s = e->owner;
    bool damaged = failure->kind == ERROR_DAMAGED;
    if (damaged && e->listed)
        discard_damaged(s, e->id, failure);
    /* If the file that we have just built is damaged, another build would fare no better. */
    bool lost = damaged ? !e->built : failure->kind == ERROR_NO_OPERATOR;
    if (lost && e->request.size && e->listed) {
        e->state = ENTRY_QUEUED;
        start_builds(s);
        return;
    }
    if (lost && damaged)
        error_set(failure, ERROR_NO_OPERATOR, NULL,
                  "operator %s was damaged and has been removed; create it again", e->id);
    if (failure->kind == ERROR_MEMORY && shed_idle_operators(s) && e->attempts++ < MOST_ATTEMPTS) {
        entry_start_loading(e);
        return;
    }
    if (failure->kind == ERROR_MEMORY &&
        (s->working_calls || s->running_builds || any_is_mapped(s)))
        error_set(failure, ERROR_BUSY, NULL, "there is no memory to open the operator just now");
    else if (failure->kind == ERROR_MEMORY)
        error_set(failure, ERROR_LIMIT, NULL,
                  "operator %s cannot be opened within the memory budget of %.0f MiB; raise the "
                  "daemon's --memory",
                  e->id, (double)private_budget(s) / 0x1p20);
    entry_settle(e, failure);
    entry_unlist_held(e);
}

static void fail_build(entry *e, const error *failure) {
    log_event(LOG_LEVEL_WARNING, "build_failed", "{ssss}", "operator", e->id, "detail",
              failure->detail);
    e->owner->counters.failed_builds++;
    entry_settle(e, failure);
}

static void count_build(entry *e, const build_outcome *outcome) {
    service *s = e->owner;
    double seconds = clock_seconds() - e->started;
    log_event(LOG_LEVEL_INFO, outcome->built ? "built" : "built_elsewhere", "{sssfsI}", "operator",
              e->id, "seconds", seconds, "peak_bytes", outcome->peak_bytes);
    e->built = outcome->built;
    s->counters.builds += e->built;
    s->counters.build_seconds += e->built ? seconds : 0;
    struct stat status;
    s->store_bytes += store_status(&s->store, e->id, &status) ? (uint64_t)status.st_size : 0;
    store_touch(&s->store, e->id);
}

static bool store_needs_survey(const service *s) {
    return s->store_bytes > s->options.disk || clock_seconds() > s->store_known_until;
}

/* False if the entry is to be treated as any other that was loaded. */
static bool conclude_making(entry *e) {
    const error_kind kind = e->load_failure.kind;
    if (e->unwanted) {
        if (!entry_listed(e->owner, e->id))
            store_remove(&e->owner->store, e->id);
        entry_settle(
            e, &(error){ERROR_CONFLICT, .detail = "the build was cancelled by a DELETE request"});
    } else if (kind == ERROR_INDEFINITE || kind == ERROR_MEMORY) {
        e->is_small = false;
        e->state = ENTRY_QUEUED;
        start_builds(e->owner);
    } else if (kind == ERROR_NONE) {
        count_build(e,
                    &(build_outcome){.built = e->made.built, (json_int_t)entry_private_bytes(e)});
        return false;
    } else if (kind == ERROR_NO_OPERATOR) {
        return false;
    } else {
        fail_build(e, &e->load_failure);
    }
    return true;
}

static void loaded(uv_work_t *work, int status) {
    (void)status;
    entry *e = work->data;
    const bool was_making = e->is_making;
    e->is_making = false;
    if (e->surveying)
        conclude_survey(e);
    if (!was_making || !conclude_making(e))
        e->load_failure.kind ? recover_from_loading(e, &e->load_failure) : accept_loaded(e);
    entry_release(e);
}

/* Holds the entry until `after` lets it go. */
static void queue_work(entry *e, uv_work_cb on_worker, uv_after_work_cb after) {
    e->holders++;
    e->loading.data = e;
    uv_queue_work(e->owner->loop, &e->loading, on_worker, after);
}

void entry_start_loading(entry *e) {
    e->state = ENTRY_LOADING;
    queue_work(e, load, loaded);
}

static void on_build_progress(void *context, const char *phase, double fraction) {
    entry *e = context;
    if (strcmp(phase, "store") == 0 && strcmp(e->phase, phase) == 0) /* it waits for room */
        release_vanished(e->owner, NULL);
    snprintf(e->phase, sizeof e->phase, "%s", phase);
    e->progress = fmax(e->progress, fraction);
}

static void recover_from_build(entry *e, const build_outcome *outcome) {
    if (!e->stopped)
        e->failure = outcome->failure;
    if (e->failure.kind)
        fail_build(e, &e->failure);
    else
        e->state = ENTRY_QUEUED;
}

static void accept_build(entry *e, const build_outcome *outcome) {
    count_build(e, outcome);
    e->surveying = store_needs_survey(e->owner);
    entry_start_loading(e);
}

static void on_build_end(void *context, const build_outcome *outcome) {
    entry *e = context;
    service *s = e->owner;
    e->process = NULL;
    if (--s->running_builds == 0)
        memory_gate_share(0);
    if (outcome->failure.kind)
        sweep_leftovers(&s->store);
    if (e->state == ENTRY_FAILED) { /* cancelled, perhaps just too late */
        if (e->failure.kind == ERROR_CONFLICT && !entry_listed(s, e->id))
            store_remove(&s->store, e->id);
        buffer_release(&e->request);
    } else if (outcome->failure.kind) {
        recover_from_build(e, outcome);
    } else {
        accept_build(e, outcome);
    }
    e->stopped = false;
    entry_release(e);
    start_builds(s);
}

void entry_abort(entry *e, const error *failure) {
    e->holders++;
    if (e->process)
        build_process_kill(e->process);
    fail_build(e, failure);
    entry_release(e);
}

void entry_stop_builder(entry *e) {
    e->stopped = e->alone = true;
    build_process_kill(e->process);
}

/* First come, first served: a build that needs the memory to itself holds back the later ones. */
static entry *next_to_build(const service *s) {
    entry *first = NULL, *e;
    TAILQ_FOREACH (e, &s->entries, link) {
        if (e->process && e->alone)
            return NULL;
        if (!first && e->state == ENTRY_QUEUED)
            first = e;
    }
    bool waits = first && first->alone && (s->running_builds || s->calls_hold_memory);
    return waits || s->starved_calls ? NULL : first;
}

void start_builds(service *s) {
    entry *small;
    TAILQ_FOREACH (small, &s->entries, link)
        if (small->state == ENTRY_QUEUED && small->is_small && small->attempts < MOST_ATTEMPTS) {
            small->attempts++;
            small->is_making = true;
            small->started = clock_seconds();
            small->surveying = store_needs_survey(s);
            entry_start_loading(small);
        }
    while (s->running_builds < CONCURRENT_BUILDS) {
        entry *e = next_to_build(s);
        if (!e)
            return;
        if (e->attempts++ == MOST_ATTEMPTS) {
            entry_abort(e, &(error){ERROR_BUSY,
                                    .detail = "the build was started again and again, for want of "
                                              "memory or because its file kept vanishing"});
            continue;
        }
        e->state = ENTRY_BUILDING;
        e->failure.kind = ERROR_NONE;
        e->started = clock_seconds();
        e->holders++;
        e->process = build_process_start(s->loop, &s->options, e->id, &e->request,
                                         (build_listener){on_build_progress, on_build_end, e});
        if (e->process) {
            s->running_builds++;
            uv_timer_start(&s->supervisor, s->supervise, 1, 0);
        } else {
            entry_settle(e, &(error){ERROR_MEMORY, .detail = "out of memory"});
            entry_release(e);
        }
    }
}

void entry_cancel(entry *e, const error *reason) {
    e->holders++;
    entry_unlist_held(e);
    if (e->process)
        build_process_kill(e->process);
    entry_settle(e, reason);
    entry_release(e);
}
