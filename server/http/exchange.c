#include "server/http/exchange.h"

#include "server/service/lifecycle.h"
#include "server/service/log.h"

const char *exchange_header(const exchange *x, const char *name) {
    return MHD_lookup_connection_value(x->connection, MHD_HEADER_KIND, name);
}

void exchange_resume(exchange *x) {
    if (!x->suspended)
        return;
    x->suspended = false;
    MHD_resume_connection(x->connection);
    http_server_wake(x->server);
}

void exchange_set_working(exchange *x, bool working) {
    service *s = x->server->service;
    s->working_calls += working - x->working;
    if (working && !x->working) {
        x->arrival = ++x->server->arrivals;
        x->accompanied = s->working_calls > 1 || s->running_builds;
    }
    x->working = working;
}

void exchange_add_header(exchange *x, const char *name, const char *value) {
    if (x->response)
        MHD_add_response_header(x->response, name, value);
}

void exchange_finish(exchange *x, unsigned status, const char *media_type, struct MHD_Response *r) {
    x->status = status;
    x->response = r;
    if (media_type)
        exchange_add_header(x, "Content-Type", media_type);
    exchange_add_header(x, "X-Request-Id", x->request_id);
    exchange_add_header(x, "X-Content-Type-Options", "nosniff");
    if (x->server->draining_since > 0)
        exchange_add_header(x, "Connection", "close");
    exchange_resume(x);
}

void exchange_respond(exchange *x, unsigned status, const char *media_type, const char *text,
                      size_t size) {
    exchange_finish(x, status, media_type,
                    MHD_create_response_from_buffer(size, (void *)text, MHD_RESPMEM_MUST_COPY));
}

static void respond_document(exchange *x, unsigned status, const char *media_type,
                             json_t *document) {
    char *text = json_dumps(document, JSON_COMPACT);
    if (!text) {
        exchange_finish(x, MHD_HTTP_INTERNAL_SERVER_ERROR, NULL, NULL);
        return;
    }
    size_t size = strlen(text);
    text[size] = '\n';
    exchange_respond(x, status, media_type, text, size + 1);
    free(text);
}

void exchange_respond_json(exchange *x, unsigned status, json_t *document) {
    if (!document)
        error_set(&x->failure, ERROR_MEMORY, NULL, "out of memory");
    if (x->failure.kind)
        exchange_respond_problem(x);
    else
        respond_document(x, status, "application/json", document);
    json_decref(document);
}

void exchange_fail(exchange *x, const error *failure) {
    x->failure = *failure;
    exchange_respond_problem(x);
}

void exchange_respond_problem(exchange *x) {
    if (x->failure.kind == ERROR_CONFLICT && x->server->draining_since > 0)
        error_set(&x->failure, ERROR_BUSY, NULL, "the daemon is shutting down");
    const error *e = &x->failure;
    json_auto_t *problem =
        json_pack("{ssssss}", "type", "about:blank", "title",
                  MHD_get_reason_phrase_for(error_status(e)), "request_id", x->request_id);
    json_object_update_new(problem, problem_describe(e));
    respond_document(x, error_status(e), "application/problem+json", problem);
    if (e->kind == ERROR_BUSY)
        exchange_add_header(x, "Retry-After", "1");
    else if (e->kind == ERROR_UNAUTHORIZED)
        exchange_add_header(x, "WWW-Authenticate", "Bearer");
    else if (e->kind == ERROR_METHOD)
        exchange_add_header(x, "Allow", x->allowed_methods);
}

void exchange_destroy(exchange *x) {
    double seconds = clock_seconds() - x->started;
    metrics_count(&x->server->metrics, x->route ? (int)(x->route - x->server->routes) : -1,
                  x->status, seconds);
    log_event(x->status >= 500 && x->status != 503 ? LOG_LEVEL_ERROR : LOG_LEVEL_INFO, "request",
              "{sssssssisfss*}", "request_id", x->request_id, "method", x->method, "path", x->path,
              "status", x->status, "seconds", seconds, "detail",
              x->failure.kind ? x->failure.detail : NULL);
    exchange_set_working(x, false);
    x->server->exchanges--;
    x->server->buffered_bytes -= x->buffered;
    if (x->response)
        MHD_destroy_response(x->response);
    reply_release(&x->reply);
    pool_release(&x->memory);
    if (x->entry)
        entry_release(x->entry);
    binding_release(&x->binding);
    json_decref(x->document);
    json_decref(x->asked.descriptor);
    buffer_release(&x->body);
    buffer_release(&x->piece);
    free(x);
}
