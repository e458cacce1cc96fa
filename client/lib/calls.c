/* Using an operator of any model. */
#include <inttypes.h>

#include "client/lib/transfer.h"
#include "common/formats/npy.h"

static wavecut_status send_json(wavecut_operator *op, const char *route, const char *body,
                                const char *accept, wavecut_sink *sink, void *context) {
    if (!op || !route)
        return op ? client_fail(op->client, WAVECUT_BAD_INPUT, "the route is NULL")
                  : WAVECUT_BAD_INPUT;
    client_begin(op->client);
    return operator_send(op, (transfer){body ? "POST" : "GET", route, "application/json", accept,
                                        NULL, body, body ? strlen(body) : 0, sink, context, NULL});
}

wavecut_status wavecut_call(wavecut_operator *op, const char *route, const char *body,
                            const char **reply) {
    wavecut_status status = send_json(op, route, body, NULL, NULL, NULL);
    if (reply)
        *reply = status == WAVECUT_OK ? op->client->reply.data : NULL;
    return status;
}

wavecut_status wavecut_call_stream(wavecut_operator *op, const char *route, const char *body,
                                   const char *accept, wavecut_sink *sink, void *context) {
    return send_json(op, route, body, accept, sink, context);
}

static wavecut_status send_array(wavecut_operator *op, const char *route,
                                 const wavecut_array *input, const char *fields) {
    array header = {.rank = input->rank};
    if (!route || input->rank < 0 || input->rank > MAX_RANK || !input->data)
        return client_fail(op->client, WAVECUT_BAD_INPUT,
                           "the route or the input array is missing");
    memcpy(header.shape, input->shape, sizeof header.shape);
    auto_buffer body = {0};
    npy_write_header(&header, &body);
    buffer_append(&body, input->data, array_count(&header) * sizeof(double));
    buffer_append_text(&body, fields ? fields : "");
    client_begin(op->client); /* only now: the input may be the last result */
    return body.failed ? client_fail(op->client, WAVECUT_FAILED, "out of memory")
                       : operator_send(op, (transfer){"POST", route, NPY_MEDIA_TYPE, NPY_MEDIA_TYPE,
                                                      .body = body.data, .size = body.size});
}

wavecut_status wavecut_call_array(wavecut_operator *op, const char *route, const char *body,
                                  const wavecut_array *input, wavecut_array *output) {
    if (!op)
        return WAVECUT_BAD_INPUT;
    wavecut_client *c = op->client;
    wavecut_status status = input ? send_array(op, route, input, body)
                                  : send_json(op, route, body, NPY_MEDIA_TYPE, NULL, NULL);
    if (status != WAVECUT_OK)
        return status;
    array result;
    error err;
    if (!npy_read(c->reply.data, c->reply.size, NULL, &result, &c->results, &err))
        return client_fail(c, WAVECUT_FAILED, "the server's reply cannot be read: %s", err.detail);
    *output = (wavecut_array){
        result.rank, {result.shape[0], result.shape[1], result.shape[2]}, result.data};
    return WAVECUT_OK;
}

wavecut_status wavecut_refuse(wavecut_operator *op, const char *reason) {
    return wavecut_client_refuse(op ? op->client : NULL, reason);
}

wavecut_status wavecut_client_refuse(wavecut_client *client, const char *reason) {
    return client ? client_fail(client, WAVECUT_BAD_INPUT, "%s", reason) : WAVECUT_BAD_INPUT;
}

wavecut_status check_length(wavecut_operator *op, size_t length) {
    if (!op || length == op->point_count)
        return op ? WAVECUT_OK : WAVECUT_BAD_INPUT;
    return client_fail(
        op->client, WAVECUT_BAD_INPUT,
        "the vector has the length %zu, but this operator has %zu points; size it with "
        "wavecut_point_count",
        length, op->point_count);
}

wavecut_status fetch_numbers(wavecut_operator *op, const char *route, const char *body,
                             const wavecut_array *input, size_t count, double *to) {
    if (!to)
        return client_fail(op->client, WAVECUT_BAD_INPUT, "the output array is NULL");
    wavecut_array result = {0};
    wavecut_status status = wavecut_call_array(op, route, body, input, &result);
    if (status != WAVECUT_OK)
        return status;
    size_t found = 1;
    for (int axis = 0; axis < result.rank; axis++)
        found *= result.shape[axis];
    if (found != count || !result.data)
        return client_fail(op->client, WAVECUT_FAILED, "the server sent %zu numbers, not %zu",
                           found, count);
    memcpy(to, result.data, count * sizeof *to);
    return WAVECUT_OK;
}

wavecut_status wavecut_points(wavecut_operator *op, size_t length, double *points, double *weights,
                              double *normals) {
    wavecut_status status = check_length(op, length);
    if (status == WAVECUT_OK && points)
        status = fetch_numbers(op, "points", NULL, NULL, length * op->dimension, points);
    if (status == WAVECUT_OK && weights)
        status = fetch_numbers(op, "points?array=weights", NULL, NULL, length, weights);
    if (status == WAVECUT_OK && normals)
        status = fetch_numbers(op, "points?array=normals", NULL, NULL, length * 3, normals);
    return status;
}

wavecut_status wavecut_solve(wavecut_operator *op, size_t batch, size_t length, const double *input,
                             double *output) {
    wavecut_status status = check_length(op, length);
    if (status != WAVECUT_OK || batch == 0)
        return status;
    return fetch_numbers(op, "solve", NULL, &(wavecut_array){2, {batch, length}, input},
                         batch * length, output);
}

wavecut_status wavecut_sample(wavecut_operator *op, int64_t seed, int64_t first, size_t count,
                              size_t length, double *values) {
    wavecut_status status = check_length(op, length);
    if (status != WAVECUT_OK || count == 0)
        return status;
    char body[128];
    snprintf(body, sizeof body, "{\"seed\":%" PRId64 ",\"first\":%" PRId64 ",\"count\":%zu}", seed,
             first, count);
    return fetch_numbers(op, "sample", body, NULL, count * length, values);
}
