#include "server/service/entries.h"

#include "server/models/table.h"

entry *entry_listed(const service *s, const char *id) {
    entry *e;
    TAILQ_FOREACH_REVERSE (e, &s->entries, entry_list, link) {
        if (strcmp(e->id, id) == 0)
            return e;
    }
    return NULL;
}

entry *entry_create(service *s, const char *id, entry_state state, json_t *descriptor, error *err) {
    entry *e = calloc(1, sizeof *e);
    if (!e) {
        json_decref(descriptor);
        error_set(err, ERROR_MEMORY, NULL, "out of memory");
        return NULL;
    }
    *e =
        (entry){.state = state, .owner = s, .listed = true, .holders = 1, .descriptor = descriptor};
    memcpy(e->id, id, ID_LENGTH);
    e->wanted_at = clock_seconds();
    TAILQ_INSERT_TAIL(&s->entries, e, link);
    return e;
}

void entry_unmap(entry *e) {
    instance_release(&e->instance);
    blueprint_release(&e->plan);
    mapped_file_release(&e->file);
    pool_release(&e->made.memory);
    e->made.parts.count = 0;
}

void entry_free_if_unused(entry *e) {
    if (e->listed || e->holders)
        return;
    entry_unmap(e);
    buffer_release(&e->request);
    buffer_release(&e->survey);
    json_decref(e->descriptor);
    free(e);
}

void entry_unlist_held(entry *e) {
    if (e->listed)
        TAILQ_REMOVE(&e->owner->entries, e, link);
    e->listed = false;
}

void entry_unlist(entry *e) {
    entry_unlist_held(e);
    entry_free_if_unused(e);
}

void entry_settle(entry *e, const error *failure) {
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

uint64_t entry_private_bytes(const entry *e) {
    uint64_t bytes = 0;
    for (int i = 0; i < e->made.parts.count; i++)
        bytes += e->made.parts.items[i].bytes;
    return bytes;
}
