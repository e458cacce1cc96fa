/* Operators as clients see them, with their state at this moment. */
#include "common/formats/json_arrays.h"
#include "server/service/lifecycle.h"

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
    auto_buffer text = {0};
    struct stat status = {0};
    json_t *descriptor = NULL;
    if (store_read(&s->store, id, "descriptor", &text, err)) {
        store_status(&s->store, id, &status);
        descriptor =
            with_state(json_loadb(text.data, text.size, 0, NULL), "ready", 1, status.st_size);
        if (!descriptor)
            error_set(err, ERROR_SYSTEM, NULL, "the descriptor of operator %s cannot be read", id);
    }
    return descriptor;
}

json_t *problem_describe(const error *e) {
    return json_pack("{sissssss*so*}", "status", error_status(e), "code", error_code(e), "detail",
                     e->detail, "pointer", *e->pointer ? e->pointer : NULL, "fields",
                     *e->fields ? json_words(e->fields) : NULL);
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
        json_object_set_new(descriptor, "error", problem_describe(&e->failure));
    else if (e->phase[0])
        json_object_set_new(descriptor, "phase", json_string(e->phase));
    return with_state(descriptor,
                      e->state == ENTRY_QUEUED   ? "queued"
                      : e->state == ENTRY_FAILED ? "failed"
                                                 : "building",
                      e->progress, 0);
}

/* Takes the reference to `descriptor`. False if that is NULL, or when out of memory. */
static bool set_as_text(json_t *by_id, const char *id, json_t *descriptor) {
    char *text = descriptor ? json_dumps(descriptor, JSON_COMPACT) : NULL;
    bool ok = text && json_object_set_new(by_id, id, json_string(text)) == 0;
    free(text);
    json_decref(descriptor);
    return ok;
}

json_t *stored_descriptors(const service *s) {
    auto_buffer files = {0};
    json_t *by_id = json_object();
    bool ok = store_list(&s->store, &files);
    for (size_t i = 0; ok && i < BUFFER_COUNT(&files, stored_file); i++) {
        const char *id = BUFFER_ITEMS(&files, stored_file)[i].id;
        error ignored;
        json_t *descriptor = stored_descriptor(s, id, &ignored);
        ok = !descriptor || set_as_text(by_id, id, descriptor);
    }
    if (ok)
        return by_id;
    json_decref(by_id);
    return NULL;
}

bool service_list(const service *s, json_t *stored, buffer *out) {
    const entry *e;
    TAILQ_FOREACH (e, &s->entries, link) {
        if (e->state != ENTRY_MAPPED && e->state != ENTRY_RETIRED)
            out->failed |= !set_as_text(stored, e->id, entry_describe(e));
    }
    const char *id, *separator = "";
    json_t *text;
    buffer_append_text(out, "{\"operators\":[");
    json_object_foreach (stored, id, text) {
        buffer_append_text(out, separator);
        buffer_append(out, json_string_value(text), json_string_length(text));
        separator = ",";
    }
    return buffer_append_text(out, "]}\n");
}
