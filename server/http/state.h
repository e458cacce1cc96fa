/* What all the requests of one server share. */
#pragma once

#include <microhttpd.h>

#include "server/http/listener.h"
#include "server/http/metrics.h"
#include "server/http/workers.h"
#include "server/service/service.h"

typedef struct {
    const char *token;                     /* or NULL */
    const char *allowed_hosts;             /* comma-separated, or NULL */
    const char *tls_certificate, *tls_key; /* PEM text, or NULL */
    bool no_auth;                          /* without a token, other users are served too */
    int timeout;                           /* seconds that a connection may idle or dawdle */
    int drain_seconds;
} http_options;

typedef struct http_server {
    service *service;
    listener *listener;
    const route *routes; /* ends with a NULL method */
    http_options options;
    struct MHD_Daemon *daemon;
    uv_poll_t readiness;
    uv_async_t wake;
    uv_timer_t watchdog;
    LIST_HEAD(, peer) peers;
    workers workers;
    TAILQ_HEAD(, exchange) starved; /* waiting for memory, the oldest first */
    uint64_t arrivals;              /* counts the requests that began to work */
    int exchanges;                  /* requests under way */
    atomic_int pending_work;        /* on the workers */
    size_t buffered_bytes;          /* of request bodies */
    double draining_since;          /* 0 while serving */
    bool stopped;
    request_metrics metrics;
} http_server;

/* Has libmicrohttpd run soon; resuming a connection does not wake it. */
static inline void http_server_wake(http_server *h) {
    uv_async_send(&h->wake);
}
