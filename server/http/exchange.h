/* One request and its reply.
 *
 * A route's handler runs on the loop thread, and ends in one of three ways: it responds; it hands a
 * step to a worker; or it waits for an operator. In the last two the connection is suspended, so
 * the exchange cannot be freed, until a continuation responds. */
#pragma once

#include "server/http/encoder.h"
#include "server/http/state.h"
#include "server/models/pcm/calls/binding.h"

/* A connection. */
typedef struct peer {
    LIST_ENTRY(peer) link;
    int socket;
    bool is_own_user; /* once that has been found out */
    double deadline;  /* for receiving a request; infinite while one is answered */
    exchange *current;
} peer;

static inline peer *peer_of(struct MHD_Connection *connection) {
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

struct exchange {
    http_server *server;
    struct MHD_Connection *connection;
    const route *route;
    char request_id[65], method[16], path[200], id[72], name[48], allowed_methods[40];
    double started;
    buffer body;
    size_t received, buffered; /* the latter is its part of the server's count */
    bool body_is_npy, wants_npy, dispatched, suspended;
    error failure; /* ERROR_NONE so far */

    task task;
    double step_started, worked; /* the former is 0 between steps */
    const char *_Atomic phase;   /* a constant; NULL until the call reports progress */
    _Atomic double progress;
    /* For a step that is repeated when there is more memory. */
    bool working, accompanied, out_of_time;
    int pauses; /* of a stream, since its last piece */
    uint64_t arrival, refusals;
    double starved_since; /* 0 unless it waits */
    TAILQ_ENTRY(exchange) starved_link;
    exchange_step *on_worker, *then;
    waiter waiter;
    entry *entry; /* held */
    submission asked;
    atomic_bool cancelled; /* the client has left */
    bool fresh;            /* this request started the build */
    json_t *document;      /* the query, or a listing */

    store_usage disk;
    binding binding;

    pool memory;
    reply reply;
    encoder *encoder;
    buffer piece;
    size_t piece_sent;
    unsigned status;
    struct MHD_Response *response; /* until it is queued */
};

const char *exchange_header(const exchange *x, const char *name);

/* From its first step until its reply has gone, a request holds memory. */
void exchange_set_working(exchange *x, bool working);
void exchange_resume(exchange *x);

/* Without a response, for want of memory, the connection is closed. */
void exchange_finish(exchange *x, unsigned status, const char *media_type, struct MHD_Response *r);
void exchange_respond(exchange *x, unsigned status, const char *media_type, const char *text,
                      size_t size);
/* Takes the reference to `document`; NULL means out of memory. A `failure` goes in its place. */
void exchange_respond_json(exchange *x, unsigned status, json_t *document);
/* With `failure`, as RFC 9457 has it. */
void exchange_respond_problem(exchange *x);
void exchange_fail(exchange *x, const error *failure);

/* After responding, and before returning to the loop. */
void exchange_add_header(exchange *x, const char *name, const char *value);

void exchange_destroy(exchange *x);

/* Checks the token, or without one the Host and Origin headers. */
bool exchange_is_allowed(exchange *x);

/* For a Unix socket or TCP. False if the kernel does not tell. */
bool peer_user(int connection, uid_t *user);

/* Whether any header of this name lists the item, other than with the weight q=0. */
bool header_lists(struct MHD_Connection *connection, const char *name, const char *item);

extern const route ROUTES[];

/* Sets `route`, `id` and `name`, or `failure`. */
void exchange_route(exchange *x, const char *method, const char *path);
