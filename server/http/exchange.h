/* One request and its reply.
 *
 * A route's handler runs on the loop thread, and ends in one of three ways: it responds; it hands a
 * step to a worker; or it waits for an operator. In the last two the connection is suspended, so
 * the exchange cannot be freed, until a continuation responds. */
#pragma once

#include "server/http/encoder.h"
#include "server/http/state.h"

/* A connection. */
typedef struct peer {
    LIST_ENTRY(peer) link;
    int socket;
    double deadline; /* for receiving a request; infinite while one is answered */
    exchange *current;
} peer;

struct exchange {
    http_server *server;
    struct MHD_Connection *connection;
    const route *route;
    char request_id[65], method[16], path[200], id[72], name[48], allowed_methods[40];
    double started;
    buffer body;
    size_t received;
    bool body_is_npy, wants_npy, dispatched, suspended;
    error failure; /* ERROR_NONE so far */

    task task;
    double step_started, worked; /* the former is 0 between steps */
    bool out_of_time;
    /* For a step that is repeated when there is more memory. */
    bool working, accompanied;
    uint64_t arrival, refusals;
    double starved_since; /* 0 unless it waits */
    TAILQ_ENTRY(exchange) starved_link;
    exchange_step *on_worker, *then;
    atomic_bool cancelled; /* the client has left */
    waiter waiter;
    entry *entry; /* held */
    bool fresh;   /* this request started the build */
    bool insists_on_exact;
    operator_key key;
    json_t *document; /* a new descriptor, or the query */

    store_usage disk;

    pool memory;
    reply reply;
    encoder *encoder;
    buffer piece;
    size_t piece_sent;
    unsigned status;
    struct MHD_Response *response; /* until it is queued */
};

const char *exchange_header(const exchange *x, const char *name);

/* The job in which a worker runs a step. Warnings go to the reply. */
job exchange_job(exchange *x);

/* Runs `step` on a worker. If that sets `failure` the client gets it; otherwise `then` runs. A step
 * that the memory gate has refused runs again when it can have the memory to itself. */
void exchange_offload(exchange *x, exchange_step *step, exchange_step *then);

/* Runs `then` once `entry` is mapped, or gives the client its failure. */
void exchange_await(exchange *x, exchange_step *then);

void exchange_respond(exchange *x, unsigned status, const char *media_type, const char *text,
                      size_t size);
/* Takes the reference to `document`; NULL means out of memory. */
void exchange_respond_json(exchange *x, unsigned status, json_t *document);
/* With `failure`, as RFC 9457 has it. */
void exchange_respond_problem(exchange *x);

/* On the worker, once `encoder` is set: makes the first piece, while a failure can still be told.
 */
void exchange_encode_first(exchange *x);
/* Sends that piece and all that follow. */
void exchange_respond_encoded(exchange *x);

/* After responding, and before returning to the loop. */
void exchange_add_header(exchange *x, const char *name, const char *value);

/* Ends a wait for an operator, or asks a worker to stop. */
void exchange_cancel(exchange *x);

/* To be called several times a second. */
void exchange_check_time(exchange *x);
void exchanges_feed_starved(http_server *h);

void exchange_destroy(exchange *x);
