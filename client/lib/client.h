/* The inside of libwavecut. */
#pragma once

#include <curl/curl.h>
#include <jansson.h>

#include "client/lib/private_daemon.h"
#include "client/lib/wavecut.h"
#include "common/buffer.h"
#include "common/pool.h"

struct wavecut_client {
    CURL *curl;
    buffer server, token;
    bool is_private, connected;
    private_daemon daemon;
    double request_seconds, retry_seconds;
    wavecut_progress *on_progress;
    void *progress_context;
    /* Of the last call. */
    char error[1024];
    buffer warnings, reply;
    long http_status;
    pool results;
};

struct wavecut_operator {
    wavecut_client *client;
    char *request; /* NULL if opened by id */
    char *descriptor;
    char id[72];
    bool cached;
    size_t point_count, dimension;
};

typedef struct {
    const char *method, *path;
    const char *content_type, *accept, *prefer; /* each may be NULL */
    const char *body;
    size_t size;
    wavecut_sink *sink; /* without one, the reply goes to the client's buffer */
    void *sink_context;
} transfer;

/* Forgets the outcome of the last call. */
void client_begin(wavecut_client *c);

wavecut_status client_fail(wavecut_client *c, wavecut_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* For a problem document, or the error in a descriptor. */
wavecut_status client_refused(wavecut_client *c, long http_status, const json_t *problem);

/* Sends a request, and again while the daemon is busy or gone. */
wavecut_status client_send(wavecut_client *c, const transfer *t);

/* The same for a `path` below an operator, which is created again if it is gone. */
wavecut_status operator_send(wavecut_operator *op, transfer t);

void pause_seconds(double seconds);
