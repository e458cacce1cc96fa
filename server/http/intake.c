/* libmicrohttpd's callbacks: receiving a request, and queueing its reply. */
#include <sodium.h>

#include "common/formats/npy.h"
#include "server/http/handlers.h"
#include "server/service/lifecycle.h"

enum {
    MAX_BODY_BYTES = 512 << 20,
    SLOWEST_UPLOAD = 16 << 10 /* bytes per second */
};
static const size_t MOST_BUFFERED_BYTES = (size_t)2 << 30;

/* The time to idle, and then the time to send the headers. */
static void expect_request(const http_server *h, peer *p) {
    p->current = NULL;
    p->deadline = clock_seconds() + 2 * h->options.timeout;
}

void intake_connection(void *context, struct MHD_Connection *connection, void **state,
                       enum MHD_ConnectionNotificationCode event) {
    http_server *h = context;
    peer *p = event == MHD_CONNECTION_NOTIFY_STARTED ? calloc(1, sizeof *p) : *state;
    *state = NULL;
    if (p && event == MHD_CONNECTION_NOTIFY_STARTED) {
        p->socket =
            MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        expect_request(h, p);
        LIST_INSERT_HEAD(&h->peers, p, link);
        *state = p;
    } else if (p) {
        LIST_REMOVE(p, link);
        free(p);
    }
}

static void choose_request_id(exchange *x) {
    static const char safe[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:";
    const char *given = exchange_header(x, "X-Request-Id");
    size_t length = given ? strspn(given, safe) : 0;
    if (length > 0 && length < sizeof x->request_id && !given[length]) {
        memcpy(x->request_id, given, length);
        return;
    }
    unsigned char random[8];
    randombytes_buf(random, sizeof random);
    sodium_bin2hex(x->request_id, sizeof x->request_id, random, sizeof random);
}

static bool has_media_type(const char *header, const char *type) {
    size_t length = strlen(type);
    return header && strncasecmp(header, type, length) == 0 && strchr("; \t", header[length]);
}

static bool check_media_type(exchange *x) {
    const char *type = exchange_header(x, "Content-Type");
    const char *encoding = exchange_header(x, "Content-Encoding");
    bool takes_npy = x->route->body == JSON_OR_NPY_BODY;
    x->wants_npy = header_lists(x->connection, "Accept", NPY_MEDIA_TYPE);
    x->body_is_npy = takes_npy && has_media_type(type, NPY_MEDIA_TYPE);
    if (x->route->body == NO_BODY || x->body.size == 0)
        return true;
    if (encoding && strcasecmp(encoding, "identity") != 0)
        return FAIL(&x->failure, ERROR_MEDIA_TYPE, "the body must not be compressed");
    /* `curl -d` labels everything as a form. */
    bool mislabelled = has_media_type(type, "application/x-www-form-urlencoded") &&
                       x->body.data[strspn(x->body.data, " \t\r\n")] == '{';
    return !type || mislabelled || x->body_is_npy || has_media_type(type, "application/json") ||
           FAIL(&x->failure, ERROR_MEDIA_TYPE, "Content-Type must be application/json%s, not %.60s",
                takes_npy ? " or " NPY_MEDIA_TYPE : "", type);
}

static bool body_fits(exchange *x, double bytes) {
    return bytes <= MAX_BODY_BYTES ||
           FAIL(&x->failure, ERROR_LIMIT, "the body is larger than the limit of %d MiB",
                MAX_BODY_BYTES >> 20);
}

static exchange *begin(http_server *h, struct MHD_Connection *connection, const char *path,
                       const char *method) {
    exchange *x = calloc(1, sizeof *x);
    if (!x)
        return NULL;
    x->server = h;
    x->connection = connection;
    x->started = clock_seconds();
    h->exchanges++;
    snprintf(x->method, sizeof x->method, "%s", method);
    snprintf(x->path, sizeof x->path, "%s", path);
    text_make_printable(x->method);
    text_make_printable(x->path);
    choose_request_id(x);
    exchange_route(x, method, path);
    exchange_is_allowed(x);
    const char *length = exchange_header(x, "Content-Length");
    /* Answering now closes the connection without reading the body. Other refusals wait for its
     * end, which some clients insist on sending. */
    if ((length && !body_fits(x, strtod(length, NULL))) ||
        (x->failure.kind && exchange_header(x, "Expect")))
        exchange_respond_problem(x);
    return x;
}

/* By its whole length, so that a body that can never fit is not told to try again. */
static bool can_ever_fit(exchange *x, size_t size) {
    const char *length = exchange_header(x, "Content-Length");
    const double whole = fmax((double)(x->received + size), length ? strtod(length, NULL) : 0),
                 budget = (double)private_budget(x->server->service);
    return body_fits(x, whole) &&
           (whole <= budget / 2 ||
            FAIL(&x->failure, ERROR_LIMIT,
                 "the body is larger than half of the memory budget of %.0f MiB; send less at "
                 "once, or raise the daemon's --memory",
                 budget / 0x1p20));
}

static void receive(exchange *x, const char *data, size_t size) {
    http_server *h = x->server;
    if (x->failure.kind && x->failure.kind != ERROR_BUSY)
        return;
    if (can_ever_fit(x, size) && !x->failure.kind) {
        if (h->buffered_bytes + size > MIN(MOST_BUFFERED_BYTES, private_budget(h->service) / 2))
            error_set(&x->failure, ERROR_BUSY, NULL, "too many large requests are under way");
        else if (!buffer_append(&x->body, data, size))
            error_set(&x->failure, ERROR_BUSY, NULL, "there is no memory for the request just now");
    }
    x->received += size;
    if (x->failure.kind)
        buffer_release(&x->body);
    h->buffered_bytes += x->body.size - x->buffered;
    x->buffered = x->body.size;
}

static void dispatch(exchange *x) {
    x->dispatched = true;
    if (x->failure.kind || !check_media_type(x))
        exchange_respond_problem(x);
    else
        x->route->handle(x);
}

enum MHD_Result intake_request(void *context, struct MHD_Connection *connection, const char *path,
                               const char *method, const char *version, const char *data,
                               size_t *size, void **state) {
    (void)version;
    http_server *h = context;
    peer *p = peer_of(connection);
    exchange *x = *state;
    if (!p)
        return MHD_NO;
    if (!x) {
        x = *state = p->current = begin(h, connection, path, method);
        if (!x)
            return MHD_NO;
        p->deadline = x->started + h->options.timeout;
    } else if (*size) {
        receive(x, data, *size);
        p->deadline = x->started + h->options.timeout + (double)x->received / SLOWEST_UPLOAD;
        *size = 0;
    } else if (!x->dispatched) {
        p->deadline = INFINITY;
        dispatch(x);
    }
    if (!x->status)
        return MHD_YES;
    enum MHD_Result queued =
        x->response ? MHD_queue_response(connection, x->status, x->response) : MHD_NO;
    if (x->response)
        MHD_destroy_response(x->response);
    x->response = NULL;
    return queued;
}

void intake_completed(void *context, struct MHD_Connection *connection, void **state,
                      enum MHD_RequestTerminationCode why) {
    (void)why;
    if (!*state)
        return;
    exchange_destroy(*state);
    *state = NULL;
    expect_request(context, peer_of(connection));
}
