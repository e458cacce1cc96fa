#include "server/service/service.h"

#include "server/service/lifecycle.h"
#include "server/service/store/files.h"
#include "server/service/store/publishing.h"

enum { MOST_QUEUED = 64, MOST_QUEUED_BYTES = 1 << 30 };

bool service_open(service *s, uv_loop_t *loop, const service_options *options, error *err) {
    *s = (service){.loop = loop, .options = *options, .meshes.lock = PTHREAD_MUTEX_INITIALIZER};
    TAILQ_INIT(&s->entries);
    if (!store_open(&s->store, options->store_path, options->shared_store, err))
        return false;
    s->options.store_path = s->store.path;
    sweep_leftovers(&s->store);
    return true;
}

void service_close(service *s) {
    uv_timer_stop(&s->supervisor);
    for (entry *e = TAILQ_FIRST(&s->entries), *next; e; e = next) {
        next = TAILQ_NEXT(e, link);
        entry_unlist(e);
    }
    mesh_cache_release(&s->meshes);
}

/* Another daemon, or a person, may have removed or rewritten a mapped file. */
static bool file_is_unchanged(const entry *e) {
    struct stat now;
    const struct stat *then = &e->file.status;
    return !mapping_has_faulted(e->file.bytes) && store_status(&e->owner->store, e->id, &now) &&
           now.st_ino == then->st_ino && now.st_size == then->st_size &&
           now.st_mtim.tv_sec == then->st_mtim.tv_sec &&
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
        e->wanted_at = clock_seconds();
        if (e->state == ENTRY_RETIRED) {
            e->state = ENTRY_QUEUED;
            start_builds(s);
        }
        return e;
    }
    if (id_is_valid(id) && store_status(&s->store, id, &status)) {
        json_t *descriptor = stored_descriptor(s, id, err);
        if (descriptor)
            return entry_create(s, id, ENTRY_STORED, descriptor, err);
        if (err->kind == ERROR_DAMAGED)
            discard_damaged(s, id, err);
        else if (err->kind != ERROR_NO_OPERATOR)
            return NULL;
    }
    error_set(err, ERROR_NO_OPERATOR, NULL,
              "there is no operator %.64s; it may have been evicted, so create it again", id);
    return NULL;
}

static bool queue_has_room(const service *s, error *err) {
    size_t queued = 0, bytes = 0;
    const entry *e;
    TAILQ_FOREACH (e, &s->entries, link) {
        queued += e->state == ENTRY_QUEUED || (e->state == ENTRY_LOADING && !e->waiters);
        bytes += e->request.size;
    }
    return (queued < MOST_QUEUED && bytes < MOST_QUEUED_BYTES) ||
           FAIL(err, ERROR_BUSY, "the build queue is full, with %zu operators waiting", queued);
}

entry *service_submit(service *s, const submission *asked, buffer *request, bool *fresh,
                      error *err) {
    entry *e = service_find(s, asked->id, err);
    if (e && e->state == ENTRY_FAILED) {
        entry_unlist_held(e);
        entry_release(e);
        e = NULL;
    }
    *fresh = !e;
    s->counters.cache_hits += !*fresh;
    if (*fresh && queue_has_room(s, err))
        e = entry_create(s, asked->id, ENTRY_QUEUED, json_incref(asked->descriptor), err);
    if (e && (*fresh || e->state == ENTRY_STORED)) { /* the file may yet turn out damaged */
        buffer_release(&e->request);
        e->is_small = asked->is_small;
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
        entry_start_loading(e);
}

bool entry_stop_waiting(entry *e, waiter *w) {
    for (waiter **link = &e->waiters; *link; link = &(*link)->next)
        if (*link == w) {
            *link = w->next;
            return true;
        }
    return false;
}

bool entry_remove(entry *e, error *err) {
    struct stat status;
    e->detached = false;
    if (e->waiters) /* they would only create it again */
        return true;
    e->unwanted = e->state == ENTRY_LOADING;
    if (store_status(&e->owner->store, e->id, &status) && !store_remove(&e->owner->store, e->id))
        return FAIL(err, ERROR_SYSTEM, "operator %s cannot be removed from the store: %s", e->id,
                    strerror(errno));
    if (e->state <= ENTRY_BUILDING)
        entry_cancel(
            e, &(error){ERROR_CONFLICT, .detail = "the build was cancelled by a DELETE request"});
    else
        entry_unlist(e);
    return true;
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
        entry_cancel(e, &(error){ERROR_BUSY, .detail = "the daemon is shutting down"});
}
