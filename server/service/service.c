#include <stdlib.h>
#include <string.h>

#include "server/service/entries.h"
#include "server/service/log.h"

enum {
    CONCURRENT_BUILDS = 2, /* a small build need not wait for a large one */
    MOST_QUEUED = 64,
    MOST_QUEUED_BYTES = 1 << 30
};

bool service_open(service *s, uv_loop_t *loop, const service_options *options, error *err) {
    *s = (service){.loop = loop, .options = *options};
    TAILQ_INIT(&s->entries);
    if (!store_open(&s->store, options->store_path, err))
        return false;
    store_sweep(&s->store);
    return true;
}

void service_close(service *s) {
    for (entry *e = TAILQ_FIRST(&s->entries), *next; e; e = next) {
        next = TAILQ_NEXT(e, link);
        entry_unlist(e);
    }
    store_close(&s->store);
}

entry *entry_listed(const service *s, const char *id) {
    entry *e;
    TAILQ_FOREACH_REVERSE (e, &s->entries, entry_list, link) {
        if (strcmp(e->id, id) == 0)
            return e;
    }
    return NULL;
}

/* Takes the reference to `descriptor`. The new entry is held. */
static entry *entry_create(service *s, const char *id, entry_state state, json_t *descriptor,
                           error *err) {
    entry *e = calloc(1, sizeof *e);
    if (!e) {
        json_decref(descriptor);
        error_set(err, ERROR_MEMORY, NULL, "out of memory");
        return NULL;
    }
    *e =
        (entry){.state = state, .owner = s, .listed = true, .holders = 1, .descriptor = descriptor};
    memcpy(e->id, id, ID_LENGTH);
    TAILQ_INSERT_TAIL(&s->entries, e, link);
    return e;
}

static void free_if_unused(entry *e) {
    if (e->listed || e->holders)
        return;
    instance_release(&e->instance);
    mapped_file_release(&e->file);
    buffer_release(&e->request);
    json_decref(e->descriptor);
    free(e);
}

/* For a caller that holds the entry. */
static void unlist_held(entry *e) {
    if (e->listed)
        TAILQ_REMOVE(&e->owner->entries, e, link);
    e->listed = false;
}

void entry_unlist(entry *e) {
    unlist_held(e);
    free_if_unused(e);
}

void entry_release(entry *e) {
    service *s = e->owner;
    e->holders--;
    if (e->state == ENTRY_STORED && !e->holders)
        entry_unlist(e);
    else
        free_if_unused(e);
    enforce_memory_budget(s);
}

/* The caller holds the entry. */
static void settle(entry *e, const error *failure) {
    e->state = failure ? ENTRY_FAILED : ENTRY_MAPPED;
    if (failure)
        e->failure = *failure;
    if (!e->process)
        buffer_release(&e->request);
    while (e->waiters) {
        waiter *w = e->waiters;
        e->waiters = w->next;
        w->on_settled(w->context);
    }
}

static void start_builds(service *s);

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

static void discard_damaged(service *s, const char *id, const error *cause) {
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
    if (failure && (damaged || failure->kind == ERROR_NOT_FOUND) && e->request.size && e->listed &&
        !(damaged && e->built)) {
        e->state = ENTRY_QUEUED;
        start_builds(s);
    } else if (failure) {
        if (damaged && !e->built)
            error_set(failure, ERROR_NOT_FOUND, NULL,
                      "operator %s was damaged and has been removed; create it again", e->id);
        settle(e, failure);
        unlist_held(e);
    } else {
        json_decref(e->descriptor);
        e->descriptor = json_incref(e->file.descriptor);
        settle(e, NULL);
    }
    entry_release(e);
}

static void start_loading(entry *e) {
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
        settle(e, failure);
    } else {
        log_event(LOG_LEVEL_INFO, built ? "built" : "built_elsewhere", "{sssfsI}", "operator",
                  e->id, "seconds", seconds, "peak_bytes", (json_int_t)peak_bytes);
        e->built = built;
        s->counters.builds += built;
        s->counters.build_seconds += built ? seconds : 0;
        store_touch(&s->store, e->id);
        start_loading(e);
        enforce_disk_budget(s);
    }
    entry_release(e);
    start_builds(s);
}

static void start_builds(service *s) {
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
            settle(e, &(error){ERROR_MEMORY, "out of memory", ""});
            entry_release(e);
        }
    }
}

/* Another daemon, or a person, may have removed or rewritten a mapped file. */
static bool file_is_unchanged(const entry *e) {
    struct stat now;
    const struct stat *then = &e->file.status;
    return store_status(&e->owner->store, e->id, &now) && now.st_ino == then->st_ino &&
           now.st_size == then->st_size && now.st_mtim.tv_sec == then->st_mtim.tv_sec &&
           now.st_mtim.tv_nsec == then->st_mtim.tv_nsec;
}

entry *service_find(service *s, const char *id, error *err) {
    struct stat status;
    entry *e = id_is_valid(id) ? entry_listed(s, id) : NULL;
    if (e && ((e->state == ENTRY_MAPPED && !file_is_unchanged(e)) ||
              (e->state == ENTRY_FAILED && store_status(&s->store, id, &status)))) {
        entry_unlist(e);
        e = NULL;
    }
    if (e) {
        e->holders++;
        return e;
    }
    if (id_is_valid(id) && store_status(&s->store, id, &status)) {
        json_t *descriptor = stored_descriptor(s, id, err);
        if (descriptor)
            return entry_create(s, id, ENTRY_STORED, descriptor, err);
        if (err->kind == ERROR_DAMAGED)
            discard_damaged(s, id, err);
        else if (err->kind != ERROR_NOT_FOUND)
            return NULL;
    }
    error_set(err, ERROR_NOT_FOUND, NULL,
              "there is no operator %.64s; it may have been evicted, so create it again", id);
    return NULL;
}

static bool queue_has_room(const service *s, error *err) {
    size_t queued = 0, bytes = 0;
    const entry *e;
    TAILQ_FOREACH (e, &s->entries, link) {
        queued += e->state == ENTRY_QUEUED;
        bytes += e->request.size;
    }
    return (queued < MOST_QUEUED && bytes < MOST_QUEUED_BYTES) ||
           FAIL(err, ERROR_BUSY, "the build queue is full, with %zu operators waiting", queued);
}

entry *service_submit(service *s, const char *id, json_t *descriptor, buffer *request, bool *fresh,
                      error *err) {
    entry *e = service_find(s, id, err);
    if (e && e->state == ENTRY_FAILED) {
        unlist_held(e);
        entry_release(e);
        e = NULL;
    }
    *fresh = !e;
    s->counters.cache_hits += !*fresh;
    if (*fresh && queue_has_room(s, err))
        e = entry_create(s, id, ENTRY_QUEUED, json_incref(descriptor), err);
    if (e && (*fresh || e->state == ENTRY_STORED)) { /* the file may yet turn out damaged */
        buffer_release(&e->request);
        e->request = *request;
        *request = (buffer){0};
    }
    start_builds(s);
    return e;
}

void entry_await(entry *e, waiter *w) {
    service *s = e->owner;
    if (e->listed && e->state >= ENTRY_STORED) {
        TAILQ_REMOVE(&s->entries, e, link);
        TAILQ_INSERT_TAIL(&s->entries, e, link);
        store_touch(&s->store, e->id);
    }
    if (e->state == ENTRY_MAPPED || e->state == ENTRY_FAILED) {
        w->on_settled(w->context);
        return;
    }
    w->next = e->waiters;
    e->waiters = w;
    if (e->state == ENTRY_STORED)
        start_loading(e);
}

bool entry_stop_waiting(entry *e, waiter *w) {
    for (waiter **link = &e->waiters; *link; link = &(*link)->next)
        if (*link == w) {
            *link = w->next;
            return true;
        }
    return false;
}

static void cancel(entry *e, const error *reason) {
    e->holders++;
    unlist_held(e);
    if (e->process)
        build_process_kill(e->process);
    settle(e, reason);
    entry_release(e);
}

void entry_remove(entry *e) {
    store_remove(&e->owner->store, e->id);
    if (e->state <= ENTRY_BUILDING)
        cancel(e, &(error){ERROR_CONFLICT, "the build was cancelled by a DELETE request", ""});
    else
        entry_unlist(e);
}

static entry *first_stoppable(const service *s, bool all) {
    entry *e = TAILQ_FIRST(&s->entries);
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot follow TAILQ_REMOVE */
    while (e && !(e->state <= ENTRY_BUILDING && (all || !e->waiters)))
        e = TAILQ_NEXT(e, link);
    return e;
}

void service_stop(service *s, bool all) {
    for (entry *e; (e = first_stoppable(s, all));)
        cancel(e, &(error){ERROR_BUSY, "the daemon is shutting down", ""});
}
