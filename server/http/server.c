#include "server/http/server.h"

#include <poll.h>

#include "server/http/handlers.h"
#include "server/http/steps.h"
#include "server/service/log.h"

enum {
    WATCHDOG_MILLISECONDS = 100,
    MOST_CONNECTIONS = 1000,
    CONNECTION_MEMORY = 256 << 10 /* bounds the headers, and is what a read of the body gets */
};

static void stop(http_server *h) {
    h->stopped = true;
    uv_close((uv_handle_t *)&h->readiness, NULL);
    uv_close((uv_handle_t *)&h->wake, NULL);
    uv_close((uv_handle_t *)&h->watchdog, NULL);
    MHD_stop_daemon(h->daemon);
    workers_close(&h->workers);
    listener_close(h->listener);
    service_stop(h->service, true);
}

/* The watchdog runs this often enough for libmicrohttpd's time-outs, which are whole seconds. */
static void run(http_server *h) {
    MHD_run(h->daemon);
    exchanges_feed_starved(h);
    MHD_UNSIGNED_LONG_LONG milliseconds;
    if (h->draining_since > 0 && h->exchanges == 0)
        stop(h);
    else if (MHD_get_timeout(h->daemon, &milliseconds) == MHD_YES && milliseconds == 0)
        http_server_wake(h);
}

static void on_ready(uv_poll_t *handle, int status, int events) {
    (void)status, (void)events;
    run(handle->data);
}

static void on_wake(uv_async_t *handle) {
    run(handle->data);
}

/* A suspended connection is not polled, so a client that leaves shows only here. */
static bool has_left(const peer *p) {
    struct pollfd watched = {p->socket, POLLRDHUP, 0};
    return poll(&watched, 1, 0) > 0;
}

static void on_watchdog(uv_timer_t *timer) {
    http_server *h = timer->data;
    double now = clock_seconds();
    double overdue =
        h->draining_since > 0 ? now - h->draining_since - h->options.drain_seconds : -1;
    if (overdue >= 0)
        service_stop(h->service, true);
    peer *p;
    LIST_FOREACH (p, &h->peers, link) {
        if (p->current)
            exchange_check_time(p->current);
        if (p->current && p->current->suspended && (overdue >= 0 || has_left(p)))
            exchange_cancel(p->current);
        if (now > p->deadline || overdue >= 1) /* a second is left to say why */
            shutdown(p->socket, SHUT_RDWR);
    }
    run(h);
}

void http_server_drain(http_server *h) {
    if (h->stopped)
        return;
    if (h->draining_since > 0) {
        h->options.drain_seconds = 0;
        h->draining_since = clock_seconds();
        return;
    }
    log_event(LOG_LEVEL_INFO, "draining", "{si}", "requests", h->exchanges);
    h->draining_since = clock_seconds();
    MHD_quiesce_daemon(h->daemon);
    listener_close(h->listener);
    service_stop(h->service, false);
    http_server_wake(h);
}

bool http_server_start(http_server *h, service *s, listener *l, const http_options *options,
                       error *err) {
    *h = (http_server){.service = s, .listener = l, .routes = ROUTES, .options = *options};
    LIST_INIT(&h->peers);
    TAILQ_INIT(&h->starved);
    bool tls = options->tls_key != NULL;
    struct MHD_OptionItem settings[] = {
        {MHD_OPTION_LISTEN_SOCKET, l->socket, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, options->timeout, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, MOST_CONNECTIONS, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY, NULL},
        {tls ? MHD_OPTION_HTTPS_MEM_KEY : MHD_OPTION_END, 0, (void *)options->tls_key},
        {MHD_OPTION_HTTPS_MEM_CERT, 0, (void *)options->tls_certificate},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL}};
    h->daemon = MHD_start_daemon(MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | (tls ? MHD_USE_TLS : 0),
                                 0, NULL, NULL, intake_request, h, MHD_OPTION_NOTIFY_COMPLETED,
                                 intake_completed, h, MHD_OPTION_NOTIFY_CONNECTION,
                                 intake_connection, h, MHD_OPTION_ARRAY, settings, MHD_OPTION_END);
    if (!h->daemon)
        return FAIL(err, tls ? ERROR_INVALID : ERROR_SYSTEM, "the HTTP server did not start%s",
                    tls ? "; the TLS certificate and key must be PEM files that belong together"
                        : "");
    uv_poll_init(s->loop, &h->readiness,
                 MHD_get_daemon_info(h->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    workers_open(&h->workers, s->loop, MAX(4, s->options.threads));
    uv_async_init(s->loop, &h->wake, on_wake);
    uv_timer_init(s->loop, &h->watchdog);
    h->readiness.data = h->wake.data = h->watchdog.data = h;
    uv_poll_start(&h->readiness, UV_READABLE, on_ready);
    uv_timer_start(&h->watchdog, on_watchdog, WATCHDOG_MILLISECONDS, WATCHDOG_MILLISECONDS);
    return true;
}
