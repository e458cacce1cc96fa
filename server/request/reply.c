#include "server/request/reply.h"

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

void reply_warn(void *context, const char *text) {
    reply *r = context;
    if (!r->warnings)
        r->warnings = json_array();
    /* A result must not go out without its warning. */
    r->memory.failed |= json_array_append_new(r->warnings, json_string(text)) != 0;
}

void reply_release(reply *r) {
    if (r->release)
        r->release(r->held);
    buffer_release(&r->text);
    json_decref(r->warnings);
    pool_release(&r->memory);
    *r = (reply){0};
}
