/* One HTTP request through libcurl, with its retries. */
#pragma once

#include "client/lib/state.h"

typedef struct {
    const char *method, *path;
    const char *content_type, *accept, *prefer; /* each may be NULL */
    const char *body;
    size_t size;
    wavecut_sink *sink; /* without one, the reply goes to the client's buffer */
    void *sink_context;
    const char *watched_id; /* with one, the client is told the progress of the call */
} transfer;

/* Sends a request, and again while the daemon is busy or gone. */
wavecut_status client_send(wavecut_client *c, const transfer *t);

void pause_seconds(double seconds);

/* Ends the connection. In a forked process, that leaves the parent's as it is. */
void client_hang_up(wavecut_client *c);

/* Fails unless the operator has so many points. */
wavecut_status check_length(wavecut_operator *op, size_t length);

/* wavecut_call_array, copying a reply of `count` numbers to `to`. */
wavecut_status fetch_numbers(wavecut_operator *op, const char *route, const char *body,
                             const wavecut_array *input, size_t count, double *to);

/* client_send for a `path` below an operator, which is created again if it is gone. */
wavecut_status operator_send(wavecut_operator *op, transfer t);
