#include "server/http/calls.h"

#include <ctype.h>
#include <string.h>

#include "common/npy.h"
#include "server/http/operators.h"
#include "server/request/document.h"

/* A value is JSON if it parses as such, and otherwise a string. */
static enum MHD_Result add_query_field(void *context, enum MHD_ValueKind kind, const char *name,
                                       const char *text) {
    (void)kind;
    exchange *x = context;
    text = text ? text : "";
    size_t brackets = 0;
    for (const char *c = text; *c; c++)
        brackets += *c == '[' || *c == '{';
    json_t *value = brackets <= 16 ? json_loads(text, JSON_DECODE_ANY, NULL) : NULL;
    if (json_object_set_new(x->document, name, value ? value : json_string(text)) != 0)
        error_set(&x->failure, ERROR_MALFORMED, NULL, "the query string is not UTF-8");
    return MHD_YES;
}

/* The fields of the body and the query together. */
static json_t *read_fields(exchange *x) {
    json_t *all = document_parse(x->body.data, x->body_is_npy ? 0 : x->body.size, &x->failure);
    const char *name;
    json_t *value;
    json_object_foreach (x->document, name, value) {
        if (!all || strcmp(name, "array") == 0)
            continue;
        if (json_object_get(all, name) || json_object_set(all, name, value) != 0) {
            member_error(&(members){.err = &x->failure}, name, ERROR_INVALID,
                         "is given twice: in the body and in the query");
            json_decref(all);
            return NULL;
        }
    }
    return all;
}

static void perform(exchange *x, operation *operate) {
    if (!operate) {
        error_set(&x->failure, ERROR_INVALID, NULL, "a %s operator has no route %s; use solve",
                  x->entry->model->name, strrchr(x->route->pattern, '/') + 1);
        return;
    }
    job work = exchange_job(x);
    array main_array;
    json_t *given = read_fields(x);
    call c = {
        {given, "", NULL, &x->memory, &x->failure}, x->body_is_npy ? &main_array : NULL, &work};
    bool ok = given &&
              (!x->body_is_npy ||
               npy_read(x->body.data, x->body.size, &main_array, &x->memory, &x->failure)) &&
              operate(&x->entry->instance, &c, &x->reply);
    json_decref(given);
    if (!ok || x->reply.text.size)
        return;
    const char *chosen = json_string_value(json_object_get(x->document, "array"));
    x->encoder = x->wants_npy ? npy_encoder(&x->reply, chosen, &x->memory, &x->failure)
                              : json_encoder(&x->reply, &x->memory, &x->failure);
    if (x->encoder)
        exchange_encode_first(x);
}

static void solve(exchange *x) {
    perform(x, x->entry->model->solve);
}

static void sample(exchange *x) {
    perform(x, x->entry->model->sample);
}

static void krige(exchange *x) {
    perform(x, x->entry->model->krige);
}

static void potential(exchange *x) {
    perform(x, x->entry->model->potential);
}

static void gradient(exchange *x) {
    perform(x, x->entry->model->gradient);
}

static void cosmo(exchange *x) {
    perform(x, x->entry->model->cosmo);
}

static void points(exchange *x) {
    perform(x, x->entry->model->points);
}

static void mesh_of(exchange *x) {
    perform(x, instance_mesh);
}

static void matrix(exchange *x) {
    x->encoder = matrix_market_encoder(x->entry->model, &x->entry->instance, x->name, &x->memory,
                                       &x->failure);
    if (x->encoder)
        exchange_encode_first(x);
}

/* An NPY body holds one array, so single numbers and warnings go in headers: total_charge becomes
 * Wavecut-Total-Charge. A file's warnings do too. */
static void respond(exchange *x) {
    const buffer *text = &x->reply.text;
    if (text->size)
        exchange_respond(x, MHD_HTTP_OK, "text/plain", text->data, text->size);
    else
        exchange_respond_encoded(x);
    for (int i = 0; x->wants_npy && i < x->reply.count; i++) {
        const reply_array *a = &x->reply.arrays[i];
        char name[64], value[32];
        if (a->values.rank > 0)
            continue;
        snprintf(name, sizeof name, "Wavecut_%s", a->name);
        for (char *c = strchr(name, '_'); c; c = strchr(c, '_')) {
            c[0] = '-';
            c[1] = (char)toupper((unsigned char)c[1]);
        }
        snprintf(value, sizeof value, "%.17g", a->values.data[0]);
        exchange_add_header(x, name, value);
    }
    for (size_t i = 0; (x->wants_npy || text->size) && i < json_array_size(x->reply.warnings); i++)
        exchange_add_header(x, "Wavecut-Warning",
                            json_string_value(json_array_get(x->reply.warnings, i)));
}

static void run_on_worker(exchange *x) {
    exchange_offload(x, x->on_worker, respond);
}

static void call_operator(exchange *x, exchange_step *step) {
    x->on_worker = step;
    x->document = json_object();
    MHD_get_connection_values(x->connection, MHD_GET_ARGUMENT_KIND, add_query_field, x);
    if (x->failure.kind)
        exchange_respond_problem(x);
    else if (exchange_find_operator(x))
        exchange_await(x, run_on_worker);
}

void get_mesh(exchange *x) {
    call_operator(x, mesh_of);
}

void get_points(exchange *x) {
    call_operator(x, points);
}

void get_matrix(exchange *x) {
    call_operator(x, matrix);
}

void post_solve(exchange *x) {
    call_operator(x, solve);
}

void post_sample(exchange *x) {
    call_operator(x, sample);
}

void post_krige(exchange *x) {
    call_operator(x, krige);
}

void post_potential(exchange *x) {
    call_operator(x, potential);
}

void post_gradient(exchange *x) {
    call_operator(x, gradient);
}

void post_cosmo(exchange *x) {
    call_operator(x, cosmo);
}
