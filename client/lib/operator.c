/* Creating operators, and getting them back. */
#include "client/lib/transfer.h"
#include "common/job.h"
#include "common/numbers.h"

static const char *text_in(const json_t *object, const char *name) {
    const char *text = json_text_of(object, name);
    return text ? text : "";
}

static bool is_plain_id(const char *id) {
    size_t length = strspn(id, "0123456789abcdefghijklmnopqrstuvwxyz");
    return length > 0 && length <= 64 && !id[length];
}

/* Replaces `*descriptor` by the reply. */
static wavecut_status ask(wavecut_client *c, const transfer *t, json_t **descriptor) {
    wavecut_status status = client_send(c, t);
    if (status != WAVECUT_OK)
        return status;
    json_decref(*descriptor);
    *descriptor = json_loadb(c->reply.data, c->reply.size, 0, NULL);
    return is_plain_id(text_in(*descriptor, "id"))
               ? WAVECUT_OK
               : client_fail(c, WAVECUT_FAILED,
                             "the server's reply is not an operator's descriptor");
}

static wavecut_status submit(const wavecut_operator *op, const char *prefer, json_t **descriptor) {
    return ask(op->client,
               &(transfer){"POST", "/v1/operators", "application/json", .prefer = prefer,
                           .body = op->request, .size = strlen(op->request)},
               descriptor);
}

/* Polls until the build ends. Only a build that this client started is cancelled for everyone. */
static wavecut_status follow(const wavecut_operator *op, bool started_it, json_t **descriptor) {
    wavecut_client *c = op->client;
    char path[128];
    snprintf(path, sizeof path, "/v1/operators/%s", text_in(*descriptor, "id"));
    for (double start = clock_seconds();;) {
        const char *state = text_in(*descriptor, "state"), *phase = text_in(*descriptor, "phase");
        const json_t *problem = json_object_get(*descriptor, "error");
        double elapsed = clock_seconds() - start;
        if (strcmp(state, "ready") == 0)
            return WAVECUT_OK;
        if (problem)
            return client_refused(c, (long)json_integer_value(json_object_get(problem, "status")),
                                  problem);
        if (c->on_progress && c->on_progress(c->progress_context, *phase ? phase : state,
                                             json_number_of(*descriptor, "progress"))) {
            if (started_it)
                client_send(c, &(transfer){.method = "DELETE", .path = path});
            return client_fail(c, WAVECUT_CANCELLED, "the build was cancelled");
        }
        if (c->request_seconds > 0 && elapsed > c->request_seconds)
            return client_fail(c, WAVECUT_TIMED_OUT,
                               "the build did not end within %g s; allow more with "
                               "wavecut_set_timeouts",
                               c->request_seconds);
        pause_seconds(clamp(elapsed / 30, 0.003, 0.1));
        wavecut_status status = ask(c, &(transfer){.method = "GET", .path = path}, descriptor);
        /* Lost in a restart, or building on another replica: wait without progress. */
        if (status == WAVECUT_NOT_FOUND && op->request)
            status = submit(op, NULL, descriptor);
        if (status != WAVECUT_OK)
            return status;
    }
}

static wavecut_status adopt(wavecut_operator *op, const json_t *descriptor) {
    snprintf(op->id, sizeof op->id, "%s", text_in(descriptor, "id"));
    op->point_count = (size_t)json_integer_value(json_object_get(descriptor, "points"));
    const json_t *geometry = json_object_get(json_object_get(descriptor, "parameters"), "geometry");
    op->dimension = (size_t)json_integer_value(json_object_get(geometry, "dimension"));
    op->atom_count = (size_t)json_integer_value(json_object_get(geometry, "atom_count"));
    op->distortion = json_number_of(descriptor, "distortion");
    op->nonelectrostatic_energy = json_number_of(descriptor, "nonelectrostatic_energy");
    op->descriptor = json_dumps(descriptor, JSON_COMPACT);
    client_note_warnings(op->client, descriptor);
    op->client->error[0] = 0;
    return op->descriptor ? WAVECUT_OK : client_fail(op->client, WAVECUT_FAILED, "out of memory");
}

static wavecut_status obtain(wavecut_client *c, const char *request, const char *id,
                             wavecut_operator **out) {
    wavecut_operator *op = calloc(1, sizeof *op);
    if (!op || (request && !(op->request = strdup(request)))) {
        free(op);
        return client_fail(c, WAVECUT_FAILED, "out of memory");
    }
    op->client = c;
    json_auto_t *descriptor = NULL;
    char path[128];
    snprintf(path, sizeof path, "/v1/operators/%s", id ? id : "");
    wavecut_status status = request
                                ? submit(op, c->on_progress ? "respond-async" : NULL, &descriptor)
                                : ask(c, &(transfer){.method = "GET", .path = path}, &descriptor);
    op->cached = c->http_status != 201 && strcmp(text_in(descriptor, "state"), "ready") == 0;
    if (status == WAVECUT_OK)
        status = follow(op, c->started_build, &descriptor);
    if (status == WAVECUT_OK)
        status = adopt(op, descriptor);
    if (status == WAVECUT_OK)
        *out = op;
    else
        wavecut_release(op);
    return status;
}

wavecut_status wavecut_create(wavecut_client *client, const char *request, wavecut_operator **op) {
    *op = NULL;
    if (!client)
        return WAVECUT_BAD_INPUT;
    client_begin(client);
    return request ? obtain(client, request, NULL, op)
                   : client_fail(client, WAVECUT_BAD_INPUT, "the request is NULL");
}

wavecut_status wavecut_open(wavecut_client *client, const char *id, wavecut_operator **op) {
    *op = NULL;
    if (!client)
        return WAVECUT_BAD_INPUT;
    client_begin(client);
    return id && is_plain_id(id) ? obtain(client, NULL, id, op)
                                 : client_fail(client, WAVECUT_BAD_INPUT,
                                               "\"%.80s\" is not an operator id", id ? id : "");
}

static wavecut_status create_again(wavecut_operator *op) {
    json_auto_t *descriptor = NULL;
    wavecut_status status = submit(op, NULL, &descriptor);
    if (status == WAVECUT_OK && strcmp(text_in(descriptor, "id"), op->id) != 0)
        status = client_fail(op->client, WAVECUT_NOT_FOUND,
                             "the daemon lost the operator and now builds it with other points; "
                             "create it anew and read its points again");
    return status;
}

wavecut_status operator_send(wavecut_operator *op, transfer t) {
    enum { MOST_RECREATIONS = 8 }; /* a small store under load can evict it again at once */
    wavecut_client *c = op->client;
    auto_buffer path = {0};
    if (!buffer_printf(&path, "/v1/operators/%s/%s", op->id, t.path))
        return client_fail(c, WAVECUT_FAILED, "out of memory");
    t.path = path.data;
    wavecut_status status = client_send(c, &t);
    for (int i = 0; status == WAVECUT_NOT_FOUND && op->request && i < MOST_RECREATIONS; i++) {
        if (!c->lacks_operator || (status = create_again(op)) != WAVECUT_OK)
            break;
        c->error[0] = 0;
        status = client_send(c, &t);
    }
    return status;
}

void wavecut_release(wavecut_operator *op) {
    if (!op)
        return;
    free(op->request);
    free(op->descriptor);
    free(op);
}

const char *wavecut_id(const wavecut_operator *op) {
    return op ? op->id : "";
}

const char *wavecut_descriptor(const wavecut_operator *op) {
    return op ? op->descriptor : "";
}

int wavecut_was_cached(const wavecut_operator *op) {
    return op && op->cached;
}

size_t wavecut_point_count(const wavecut_operator *op) {
    return op ? op->point_count : 0;
}

size_t wavecut_dimension(const wavecut_operator *op) {
    return op ? op->dimension : 0;
}

double wavecut_distortion(const wavecut_operator *op) {
    return op ? op->distortion : 0;
}
