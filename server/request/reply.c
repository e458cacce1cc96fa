#include "server/request/reply.h"

#include "common/formats/json_arrays.h"

double *reply_add(reply *r, const char *name, size_t batch, int rank, const size_t *shape) {
    reply_array *added = &r->arrays[r->count++];
    *added = (reply_array){.name = name};
    array *a = &added->values;
    if (batch)
        a->shape[a->rank++] = batch;
    for (int axis = 0; axis < rank; axis++)
        a->shape[a->rank++] = shape[axis];
    return a->data = TAKE(&r->memory, double, array_count(a));
}

bool reply_add_points(reply *r, const char *name, const vec3 *points, size_t count, int dimension) {
    double *out = reply_add(r, name, 0, 2, (size_t[]){count, (size_t)dimension});
    for (size_t i = 0; out && i < count; i++)
        for (int axis = 0; axis < dimension; axis++)
            *out++ = vec3_axis(points[i], axis);
    return out != NULL;
}

const reply_array *reply_find(const reply *r, const char *name) {
    for (int i = 0; i < r->count; i++)
        if (strcmp(r->arrays[i].name, name) == 0)
            return &r->arrays[i];
    return NULL;
}

static bool add_once(json_t *holder, const char *list, json_t *item) {
    json_t *items = json_object_get(holder, list);
    bool ok = item && (items || !json_object_set_new(holder, list, items = json_array())),
         found = false;
    for (size_t i = 0; ok && i < json_array_size(items); i++)
        found |= json_equal(json_array_get(items, i), item);
    ok = ok && (found || !json_array_append(items, item));
    json_decref(item);
    return ok;
}

static bool add_fields(json_t *holder, const json_t *names) {
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(names); i++)
        ok = add_once(holder, "warning_fields", json_copy(json_array_get(names, i)));
    return ok;
}

bool warning_add_fields(json_t *holder, const json_t *other) {
    return add_fields(holder, json_object_get(other, "warning_fields"));
}

bool warning_add(json_t *holder, const char *marked) {
    char text[512], names[NAMES_SIZE] = "";
    snprintf(text, sizeof text, "%s", marked);
    text_take_names(text, names);
    json_auto_t *fields = json_words(names);
    return fields && add_once(holder, "warnings", json_string(text)) && add_fields(holder, fields);
}

void reply_warn(void *context, const char *text) {
    reply *r = context;
    if (!r->notes)
        r->notes = json_object();
    r->memory.failed |= !warning_add(r->notes, text); /* a result must not go out without it */
}

void reply_release(reply *r) {
    if (r->release)
        r->release(r->held);
    buffer_release(&r->text);
    json_decref(r->notes);
    pool_release(&r->memory);
    *r = (reply){0};
}
