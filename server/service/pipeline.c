#include "server/service/pipeline.h"

#include "server/models/table.h"
#include "server/service/budgets.h"
#include "server/service/log.h"

enum { CONCURRENT_BUILDS = 2 }; /* a small build need not wait for a large one */

static void load(uv_work_t *work) {
    entry *e = work->data;
    const store *files = &e->owner->store;
    error *err = &e->load_failure, ignored;
    if (store_map(files, e->id, &e->file, err)) {
        const json_t *descriptor = e->file.descriptor;
        e->model = model_named(json_string_value(json_object_get(descriptor, "model")));
        if ((e->model || DAMAGED(err, "operator.descriptor")) &&
            instance_open(&e->instance, e->model, json_object_get(descriptor, "parameters"),
                          &e->file.parts, err)) {
            err->kind = ERROR_NONE;
            return;
        }
    }
    instance_release(&e->instance);
    mapped_file_release(&e->file);
    if (err->kind == ERROR_DAMAGED && !e->request.size &&
        !store_read(files, e->id, "request", &e->request, &ignored))
        buffer_release(&e->request);
}

void discard_damaged(service *s, const char *id, const error *cause) {
    log_event(LOG_LEVEL_WARNING, "damaged", "{ssss}", "operator", id, "detail", cause->detail);
    s->counters.damaged_files++;
    store_remove(&s->store, id);
}

static void loaded(uv_work_t *work, int status) {
    (void)status;
    entry *e = work->data;
    service *s = e->owner;
    error *failure = e->load_failure.kind ? &e->load_failure : NULL;
    bool damaged = failure && failure->kind == ERROR_DAMAGED;
    if (damaged && e->listed)
        discard_damaged(s, e->id, failure);
    bool lost = damaged || (failure && failure->kind == ERROR_NOT_FOUND);
    bool can_rebuild = e->request.size && e->listed;
    bool built_in_vain = damaged && e->built; /* another build would fare no better */
    if (lost && can_rebuild && !built_in_vain) {
        e->state = ENTRY_QUEUED;
        start_builds(s);
    } else if (failure) {
        if (damaged && !e->built)
            error_set(failure, ERROR_NOT_FOUND, NULL,
                      "operator %s was damaged and has been removed; create it again", e->id);
        entry_settle(e, failure);
        entry_unlist_held(e);
    } else {
        json_decref(e->descriptor);
        e->descriptor = json_incref(e->file.descriptor);
        if (json_object_get(e->descriptor, "distortion"))
            retire_predecessors(s, e->id);
        entry_settle(e, NULL);
    }
    entry_release(e);
}

void entry_start_loading(entry *e) {
    e->state = ENTRY_LOADING;
    e->holders++;
    e->loading.data = e;
    uv_queue_work(e->owner->loop, &e->loading, load, loaded);
}

static void on_build_progress(void *context, const char *phase, double fraction) {
    entry *e = context;
    snprintf(e->phase, sizeof e->phase, "%s", phase);
    e->progress = fmax(e->progress, fraction);
}

static void on_build_end(void *context, const error *failure, bool built, int64_t peak_bytes) {
    entry *e = context;
    service *s = e->owner;
    double seconds = clock_seconds() - e->started;
    e->process = NULL;
    s->running_builds--;
    if (failure || e->state == ENTRY_FAILED)
        store_sweep(&s->store);
    if (e->state == ENTRY_FAILED) { /* cancelled, perhaps just too late */
        if (e->failure.kind == ERROR_CONFLICT && !entry_listed(s, e->id))
            store_remove(&s->store, e->id);
    } else if (failure) {
        log_event(LOG_LEVEL_WARNING, "build_failed", "{ssss}", "operator", e->id, "detail",
                  failure->detail);
        s->counters.failed_builds++;
        entry_settle(e, failure);
    } else {
        log_event(LOG_LEVEL_INFO, built ? "built" : "built_elsewhere", "{sssfsI}", "operator",
                  e->id, "seconds", seconds, "peak_bytes", (json_int_t)peak_bytes);
        e->built = built;
        s->counters.builds += built;
        s->counters.build_seconds += built ? seconds : 0;
        store_touch(&s->store, e->id);
        entry_start_loading(e);
        enforce_disk_budget(s);
    }
    entry_release(e);
    start_builds(s);
}

void start_builds(service *s) {
    while (s->running_builds < CONCURRENT_BUILDS) {
        entry *e = TAILQ_FIRST(&s->entries);
        while (e && e->state != ENTRY_QUEUED)
            e = TAILQ_NEXT(e, link);
        if (!e)
            return;
        e->state = ENTRY_BUILDING;
        e->started = clock_seconds();
        e->holders++;
        e->process = build_process_start(s->loop, &s->options, e->id, &e->request,
                                         (build_listener){on_build_progress, on_build_end, e});
        if (e->process) {
            s->running_builds++;
        } else {
            entry_settle(e, &(error){ERROR_MEMORY, "out of memory", ""});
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
