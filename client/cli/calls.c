#include "client/cli/calls.h"

#include "common/formats/npy.h"

/* An array of the kept reply: the one that the route's query names, or the first. */
static bool fetch_kept(session *s, const char *route, array *out) {
    const char *query = strchr(route, '=');
    char path[32];
    snprintf(path, sizeof path, "%.*s", (int)strcspn(route, "?"), route);
    json_auto_t *reply = session_call(s, path);
    const json_t *whole =
        query ? json_object_get(reply, query + 1) : json_object_iter_value(json_object_iter(reply));
    *out = (array){0};
    for (const json_t *part = whole; json_is_array(part) && out->rank < MAX_RANK;
         part = json_array_get(part, 0))
        out->shape[out->rank++] = json_array_size(part);
    size_t count = array_count(out);
    out->data = reply ? TAKE(&s->memory, double, count) : NULL;
    for (size_t i = 0; out->data && i < count; i++) {
        const json_t *part = whole;
        for (size_t axis = 0, stride = count; axis < (size_t)out->rank; axis++)
            part = json_array_get(part, i / (stride /= out->shape[axis]) % out->shape[axis]);
        out->data[i] = json_is_null(part) ? NAN : json_number_value(part);
    }
    return reply && (out->data || OUT_OF_MEMORY(&s->err));
}

static bool copy_kept(session *s, const char *route, bool as_npy, FILE *to) {
    if (!as_npy) {
        json_auto_t *reply = session_call(s, route);
        json_dumpf(reply, to, JSON_COMPACT); /* a failure shows when the stream is closed */
        if (reply)
            fputc('\n', to);
        return reply != NULL;
    }
    array values;
    auto_buffer header = {0};
    bool ok = fetch_kept(s, route, &values) &&
              (npy_write_header(&values, &header) || OUT_OF_MEMORY(&s->err));
    if (ok) {
        fwrite(header.data, 1, header.size, to);
        fwrite(values.data, sizeof *values.data, array_count(&values), to);
    }
    return ok;
}

bool session_fetch(session *s, const char *route, bool post, array *out) {
    if (post && s->keeps_reply)
        return fetch_kept(s, route, out);
    const char *body = post ? session_text(s, CALL) : NULL;
    wavecut_array result = {0};
    if ((post && !body) || !session_check(s, wavecut_call_array(s->op, route, body, NULL, &result)))
        return false;
    *out = (array){result.rank, {result.shape[0], result.shape[1], result.shape[2]}, NULL};
    out->data = pool_copy(&s->memory, result.data, array_count(out) * sizeof(double));
    return out->data || OUT_OF_MEMORY(&s->err);
}

/* Prints its warnings too. */
static json_t *read_reply(session *s, const char *text) {
    json_t *reply = json_loads(text, 0, NULL);
    const json_t *warnings = json_object_get(reply, "warnings");
    char fields[NAMES_SIZE] = "", line[600];
    json_join_words(json_object_get(reply, "warning_fields"), fields, sizeof fields);
    for (size_t i = 0; json_is_string(json_array_get(warnings, i)); i++) {
        snprintf(line, sizeof line, "%.590s\n", json_string_value(json_array_get(warnings, i)));
        session_warn(s, line, fields);
    }
    if (!reply)
        error_set(&s->err, ERROR_SYSTEM, NULL, "the daemon's reply is not JSON");
    return reply;
}

json_t *session_post(session *s, const char *path, json_t *request) {
    char *body = json_dumps(request, JSON_COMPACT);
    json_decref(request);
    const char *text = NULL;
    if (!((body && pool_adopt(&s->memory, body)) ||
          INVALID(&s->err, NULL, "an option is not UTF-8 text, or memory ran out")) ||
        !session_connect(s))
        return NULL;
    const wavecut_status status = wavecut_request(s->client, "POST", path, body, &text);
    show_progress(NULL, 0);
    return session_check(s, status) ? read_reply(s, text) : NULL;
}

/* Where a raster has no data, in a list or in each of its rows. */
static void blank_missing(const session *s, json_t *list) {
    for (size_t i = 0; s->missing && i < json_array_size(list); i++)
        if (json_is_array(json_array_get(list, i)))
            blank_missing(s, json_array_get(list, i));
        else if (s->missing[i])
            json_array_set(list, i, json_null());
}

json_t *session_call(session *s, const char *route) {
    if (s->kept_route && strcmp(s->kept_route, route) == 0)
        return json_incref(s->kept_reply);
    const char *body = session_text(s, CALL), *text = NULL;
    if (!body || !session_check(s, wavecut_call(s->op, route, body, &text)))
        return NULL;
    json_t *reply = read_reply(s, text);
    blank_missing(s, json_object_get(reply, "values"));
    blank_missing(s, json_object_get(reply, "variance"));
    if (reply && s->keeps_reply) {
        json_decref(s->kept_reply);
        s->kept_reply = json_incref(reply);
        s->kept_route = pool_copy(&s->memory, route, strlen(route) + 1);
    }
    return reply;
}

static int write_out(void *context, const char *bytes, size_t size) {
    return fwrite(bytes, 1, size, context) != size;
}

bool session_copy_reply(session *s, const char *route, bool post, const char *accept, FILE *to) {
    if (post && s->keeps_reply)
        return copy_kept(s, route, accept != NULL, to);
    const char *body = post ? session_text(s, CALL) : NULL;
    if (post && !body)
        return false;
    wavecut_status status = wavecut_call_stream(s->op, route, body, accept, write_out, to);
    if (ferror(to))
        return FAIL(&s->err, ERROR_SYSTEM, "cannot write the output: %s", strerror(errno));
    return session_check(s, status);
}
