/* What all the requests of one server share. */
#pragma once

#include <microhttpd.h>

#include "server/service/service.h"

/* One row of the table of routes. */
typedef struct exchange exchange;
typedef void exchange_step(exchange *x);

typedef struct {
    const char *method;
    const char *pattern; /* with {id} and {name} for one segment each */
    exchange_step *handle;
    enum { NO_BODY, JSON_BODY, JSON_OR_NPY_BODY } body;
    bool needs_no_token;
} route;

typedef struct {
    int socket;
    bool loopback;
    char unix_path[108]; /* or empty */
    bool owns_folder;    /* of that socket */
    char address[128];   /* HOST:PORT, with the port that was given out, or unix:PATH */
} listener;

/* `address` is HOST:PORT or unix:PATH. Without a PATH, the socket gets a folder of its own. Other
 * addresses than loopback are refused unless `may_be_public`. */
bool listener_open(listener *l, const char *address, bool may_be_public, error *err);
void listener_close(listener *l);

/* Whether `host`, without brackets or port, is an IP address, and whether a loopback one. */
bool host_is_numeric(const char *host, bool *loopback);

enum { METRIC_ROUTES = 28, METRIC_STATUSES = 16, METRIC_BUCKETS = 10 };

/* Row 0 is for requests that matched no route. */
typedef struct {
    struct {
        unsigned status;
        uint64_t count;
    } replies[METRIC_ROUTES][METRIC_STATUSES];
    uint64_t durations[METRIC_ROUTES][METRIC_BUCKETS + 1];
    double seconds[METRIC_ROUTES];
} request_metrics;

/* `route_index` is a position in the table of routes, or -1. A `status` of 0 means that the client
 * left first. */
void metrics_count(request_metrics *m, int route_index, unsigned status, double seconds);

bool metrics_print(const request_metrics *m, const route *routes, const service *s,
                   store_usage disk, buffer *out);

typedef struct task {
    void (*run)(void *context);   /* on a worker */
    void (*after)(void *context); /* on the loop thread */
    void *context;
    STAILQ_ENTRY(task) link;
} task;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t wake, gone;
    STAILQ_HEAD(, task) waiting, finished;
    int threads, idle; /* the last less the tasks that wait */
    int most_idle;
    bool ending;
    uv_async_t done;
} workers;

void workers_open(workers *w, uv_loop_t *loop, int most_idle);

/* False if there is no thread, and none can be made. */
bool workers_submit(workers *w, task *t);

/* Once no task is under way. */
void workers_close(workers *w);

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
