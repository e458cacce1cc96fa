#include "server/http/exchange.h"

#include <stdlib.h>
#include <string.h>

#include "server/service/budgets.h"
#include "server/service/log.h"

enum {
    MOST_PENDING_WORK = 256,
    FIRST_PIECE = 16 << 20, /* a body up to this size is sent whole, with its length */
    LATER_PIECES = 4 << 20,
    SEND_BLOCK = 256 << 10
};

const char *exchange_header(const exchange *x, const char *name) {
    return MHD_lookup_connection_value(x->connection, MHD_HEADER_KIND, name);
}

job exchange_job(exchange *x) {
    return (job){.threads = x->server->service->options.threads,
                 .on_warning = reply_warn,
                 .context = &x->reply,
                 .cancelled = &x->cancelled};
}

static void suspend(exchange *x) {
    if (!x->suspended)
        MHD_suspend_connection(x->connection);
    x->suspended = true;
}

static void resume(exchange *x) {
    if (!x->suspended)
        return;
    x->suspended = false;
    MHD_resume_connection(x->connection);
    http_server_wake(x->server);
}

static void run_step(uv_work_t *work) {
    exchange *x = work->data;
    job j = exchange_job(x);
    if (job_continues(&j, &x->failure))
        x->on_worker(x);
}

static void after_step(uv_work_t *work, int status) {
    (void)status;
    exchange *x = work->data;
    x->server->pending_work--;
    if (x->failure.kind && !x->status)
        exchange_respond_problem(x);
    else
        x->then(x);
}

void exchange_offload(exchange *x, exchange_step *step, exchange_step *then) {
    if (x->server->pending_work >= MOST_PENDING_WORK && !x->status) {
        error_set(&x->failure, ERROR_BUSY, NULL, "%d requests are already waiting",
                  MOST_PENDING_WORK);
        exchange_respond_problem(x);
        return;
    }
    suspend(x);
    x->on_worker = step;
    x->then = then;
    x->work.data = x;
    x->server->pending_work++;
    uv_queue_work(x->server->service->loop, &x->work, run_step, after_step);
}

static void on_settled(void *context) {
    exchange *x = context;
    if (x->entry->state == ENTRY_MAPPED) {
        x->then(x);
        return;
    }
    x->failure = x->entry->failure;
    exchange_respond_problem(x);
}

void exchange_await(exchange *x, exchange_step *then) {
    suspend(x);
    x->then = then;
    x->waiter = (waiter){on_settled, x, NULL};
    entry_await(x->entry, &x->waiter);
}

void exchange_cancel(exchange *x) {
    atomic_store(&x->cancelled, true);
    if (x->entry && entry_stop_waiting(x->entry, &x->waiter)) {
        error_set(&x->failure, ERROR_CONFLICT, NULL, "the request was cancelled");
        exchange_respond_problem(x);
    }
}

void exchange_add_header(exchange *x, const char *name, const char *value) {
    if (x->response)
        MHD_add_response_header(x->response, name, value);
}

/* Without a response, for want of memory, the connection is closed. */
static void finish(exchange *x, unsigned status, const char *media_type, struct MHD_Response *r) {
    x->status = status;
    x->response = r;
    if (media_type)
        exchange_add_header(x, "Content-Type", media_type);
    exchange_add_header(x, "X-Request-Id", x->request_id);
    exchange_add_header(x, "X-Content-Type-Options", "nosniff");
    if (x->server->draining_since > 0)
        exchange_add_header(x, "Connection", "close");
    resume(x);
}

void exchange_respond(exchange *x, unsigned status, const char *media_type, const char *text,
                      size_t size) {
    finish(x, status, media_type,
           MHD_create_response_from_buffer(size, (void *)text, MHD_RESPMEM_MUST_COPY));
}

static void respond_document(exchange *x, unsigned status, const char *media_type,
                             json_t *document) {
    char *text = json_dumps(document, JSON_COMPACT);
    json_decref(document);
    if (!text) {
        finish(x, MHD_HTTP_INTERNAL_SERVER_ERROR, NULL, NULL);
        return;
    }
    size_t size = strlen(text);
    text[size] = '\n';
    exchange_respond(x, status, media_type, text, size + 1);
    free(text);
}

void exchange_respond_json(exchange *x, unsigned status, json_t *document) {
    if (document) {
        respond_document(x, status, "application/json", document);
        return;
    }
    error_set(&x->failure, ERROR_MEMORY, NULL, "out of memory");
    exchange_respond_problem(x);
}

void exchange_respond_problem(exchange *x) {
    if (x->failure.kind == ERROR_CONFLICT && x->server->draining_since > 0)
        error_set(&x->failure, ERROR_BUSY, NULL, "the daemon is shutting down");
    const error *e = &x->failure;
    unsigned status = error_status(e);
    respond_document(x, status, "application/problem+json",
                     json_pack("{sssssissss*ss}", "type", "about:blank", "title",
                               MHD_get_reason_phrase_for(status), "status", status, "detail",
                               e->detail, "pointer", e->pointer[0] ? e->pointer : NULL,
                               "request_id", x->request_id));
    if (e->kind == ERROR_BUSY)
        exchange_add_header(x, "Retry-After", "1");
    else if (e->kind == ERROR_UNAUTHORIZED)
        exchange_add_header(x, "WWW-Authenticate", "Bearer");
    else if (e->kind == ERROR_METHOD)
        exchange_add_header(x, "Allow", x->allowed_methods);
}

static void encode(exchange *x, size_t bytes) {
    job work = exchange_job(x);
    x->piece.size = x->piece_sent = 0;
    x->encoder->next(x->encoder, bytes, &x->piece, &work, &x->failure);
}

void exchange_encode_first(exchange *x) {
    encode(x, FIRST_PIECE);
}

static void encode_later(exchange *x) {
    encode(x, LATER_PIECES);
}

/* A failure this late can only break off the reply, which a client sees as a missing last chunk. */
static ssize_t read_piece(void *context, uint64_t position, char *out, size_t room) {
    (void)position;
    exchange *x = context;
    if (x->failure.kind)
        return MHD_CONTENT_READER_END_WITH_ERROR;
    size_t size = MIN(room, x->piece.size - x->piece_sent);
    if (size == 0 && x->encoder->done)
        return MHD_CONTENT_READER_END_OF_STREAM;
    if (size == 0) {
        if (!x->suspended)
            exchange_offload(x, encode_later, resume);
        return 0;
    }
    memcpy(out, x->piece.data + x->piece_sent, size);
    x->piece_sent += size;
    return (ssize_t)size;
}

void exchange_respond_encoded(exchange *x) {
    finish(
        x, MHD_HTTP_OK, x->encoder->media_type,
        x->encoder->done
            ? MHD_create_response_from_buffer(x->piece.size, x->piece.data, MHD_RESPMEM_PERSISTENT)
            : MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, SEND_BLOCK, read_piece, x, NULL));
}

void exchange_destroy(exchange *x) {
    double seconds = clock_seconds() - x->started;
    metrics_count(&x->server->metrics, x->route ? (int)(x->route - x->server->routes) : -1,
                  x->status, seconds);
    log_event(x->status >= 500 && x->status != 503 ? LOG_LEVEL_ERROR : LOG_LEVEL_INFO, "request",
              "{sssssssisfss*}", "request_id", x->request_id, "method", x->method, "path", x->path,
              "status", x->status, "seconds", seconds, "detail",
              x->failure.kind ? x->failure.detail : NULL);
    x->server->exchanges--;
    x->server->buffered_bytes -= x->received;
    if (x->response)
        MHD_destroy_response(x->response);
    reply_release(&x->reply);
    pool_release(&x->memory);
    if (x->entry)
        entry_release(x->entry);
    json_decref(x->document);
    buffer_release(&x->body);
    buffer_release(&x->piece);
    free(x);
}
