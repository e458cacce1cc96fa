#include "server/service/descriptors.h"

/* Takes the reference to `descriptor`, and sets the fields that change with time. */
static json_t *with_state(json_t *descriptor, const char *state, double progress, int64_t bytes) {
    json_t *changes =
        json_pack("{sssfsI}", "state", state, "progress", progress, "bytes", (json_int_t)bytes);
    if (json_object_update_new(descriptor, changes) == 0)
        return descriptor;
    json_decref(descriptor);
    return NULL;
}

json_t *stored_descriptor(const service *s, const char *id, error *err) {
    buffer text = {0};
    struct stat status = {0};
    json_t *descriptor = NULL;
    if (store_read(&s->store, id, "descriptor", &text, err)) {
        store_status(&s->store, id, &status);
        descriptor =
            with_state(json_loadb(text.data, text.size, 0, NULL), "ready", 1, status.st_size);
        if (!descriptor)
            error_set(err, ERROR_SYSTEM, NULL, "the descriptor of operator %s cannot be read", id);
    }
    buffer_release(&text);
    return descriptor;
}

json_t *entry_describe(const entry *e) {
    json_t *descriptor = json_deep_copy(e->descriptor);
    if (e->state == ENTRY_MAPPED)
        return with_state(descriptor, "ready", 1, e->file.status.st_size);
    /* One that was found on disk is ready as it stands; a new one is described once it is mapped.
     */
    if (e->state == ENTRY_STORED || (e->state == ENTRY_LOADING && e->started == 0))
        return descriptor;
    if (e->state == ENTRY_FAILED)
        json_object_set_new(descriptor, "error",
                            json_pack("{sissss*}", "status", error_status(&e->failure), "detail",
                                      e->failure.detail, "pointer",
                                      e->failure.pointer[0] ? e->failure.pointer : NULL));
    else if (e->phase[0])
        json_object_set_new(descriptor, "phase", json_string(e->phase));
    return with_state(descriptor,
                      e->state == ENTRY_QUEUED   ? "queued"
                      : e->state == ENTRY_FAILED ? "failed"
                                                 : "building",
                      e->progress, 0);
}

json_t *service_list(service *s) {
    buffer files = {0};
    json_t *list = json_array();
    bool ok = store_list(&s->store, &files);
    for (size_t i = 0; ok && i < BUFFER_COUNT(&files, stored_file); i++) {
        const char *id = BUFFER_ITEMS(&files, stored_file)[i].id;
        const entry *known = entry_listed(s, id);
        error ignored;
        json_t *descriptor = known && known->state != ENTRY_MAPPED && known->state != ENTRY_RETIRED
                                 ? NULL
                                 : stored_descriptor(s, id, &ignored);
        ok = !descriptor || json_array_append_new(list, descriptor) == 0;
    }
    buffer_release(&files);
    const entry *e;
    TAILQ_FOREACH (e, &s->entries, link) {
        ok = ok && (e->state == ENTRY_MAPPED || e->state == ENTRY_RETIRED ||
                    !json_array_append_new(list, entry_describe(e)));
    }
    if (ok)
        return list;
    json_decref(list);
    return NULL;
}
