/* The routes that work with operators. */
#include "server/http/handlers.h"
#include "server/http/steps.h"
#include "server/service/lifecycle.h"

static void read_request(exchange *x) {
    submission_read(&x->asked, &x->body, &x->failure);
}

static void respond_with_descriptor(exchange *x, unsigned status) {
    char location[sizeof "/v1/operators/" + ID_LENGTH];
    snprintf(location, sizeof location, "/v1/operators/%s", x->entry->id);
    json_t *descriptor = entry_describe(x->entry);
    if (x->server->service->options.store_is_temporary &&
        !warning_add(descriptor,
                     "the cache in the home folder cannot be written, so operators are "
                     "kept in a temporary folder; choose one with --store or WAVECUT_STORE"))
        error_set(&x->failure, ERROR_MEMORY, NULL, "out of memory");
    exchange_respond_json(x, status, descriptor);
    exchange_add_header(x, "Location", location);
}

static void respond_when_settled(exchange *x) {
    if (x->entry->state == ENTRY_MAPPED)
        respond_with_descriptor(x, x->fresh && x->entry->built ? MHD_HTTP_CREATED : MHD_HTTP_OK);
    else
        exchange_fail(x, &x->entry->failure);
}

/* Responds if there is no entry. */
static bool hold(exchange *x, entry *e) {
    x->entry = e;
    if (e)
        x->failure.kind = ERROR_NONE;
    else
        exchange_respond_problem(x);
    return e != NULL;
}

bool exchange_submit_operator(exchange *x) {
    return hold(x, service_submit(x->server->service, &x->asked, &x->body, &x->fresh, &x->failure));
}

static void submit(exchange *x) {
    if (!exchange_submit_operator(x))
        return;
    if (header_lists(x->connection, "Prefer", "respond-async")) {
        x->entry->detached = true;
        respond_with_descriptor(x, MHD_HTTP_ACCEPTED);
        exchange_add_header(x, "Preference-Applied", "respond-async");
        exchange_add_header(x, "Wavecut-Build", x->fresh ? "started" : "shared");
    } else {
        exchange_await(x, respond_when_settled);
    }
}

void create_operator(exchange *x) {
    exchange_offload(x, read_request, submit);
}

static void read_store(exchange *x) {
    if (!(x->document = stored_descriptors(x->server->service)))
        error_set(&x->failure, ERROR_MEMORY, NULL, "out of memory");
}

static void respond_with_list(exchange *x) {
    if (service_list(x->server->service, x->document, &x->piece))
        exchange_respond(x, MHD_HTTP_OK, "application/json", x->piece.data, x->piece.size);
    else
        exchange_respond_json(x, MHD_HTTP_OK, NULL);
}

void list_operators(exchange *x) {
    exchange_offload(x, read_store, respond_with_list);
}

bool exchange_find_operator(exchange *x) {
    return hold(x, service_find(x->server->service, x->id, &x->failure));
}

void describe_operator(exchange *x) {
    if (exchange_find_operator(x))
        respond_with_descriptor(x, MHD_HTTP_OK);
}

void delete_operator(exchange *x) {
    if (!exchange_find_operator(x))
        return;
    if (entry_remove(x->entry, &x->failure))
        exchange_respond(x, MHD_HTTP_NO_CONTENT, NULL, "", 0);
    else
        exchange_respond_problem(x);
}
