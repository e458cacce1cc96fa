#include "server/http/operators.h"

#include <string.h>

#include "server/http/header_lists.h"
#include "server/models/table.h"
#include "server/service/descriptors.h"

static void read_request(exchange *x) {
    blueprint plan;
    if (!blueprint_parse(&plan, x->body.data, x->body.size, &x->failure))
        return;
    if (key_compute(&plan, &x->key, &x->failure) &&
        !(x->document = descriptor_create(&plan, x->key.id)))
        error_set(&x->failure, ERROR_MEMORY, NULL, "out of memory");
    x->insists_on_exact = plan.fill_given && plan.fill == FILL_EXACT;
    blueprint_release(&plan);
}

static void respond_with_descriptor(exchange *x, unsigned status) {
    char location[sizeof "/v1/operators/" + ID_LENGTH];
    snprintf(location, sizeof location, "/v1/operators/%s", x->entry->id);
    exchange_respond_json(x, status, entry_describe(x->entry));
    exchange_add_header(x, "Location", location);
}

/* A field that named no fill has the id of the exact one, even if the budget made it truncated. */
static void respond_when_ready(exchange *x) {
    if (x->insists_on_exact && recorded_is(x->entry->instance.parameters, "fill", "truncated")) {
        error_set(&x->failure, ERROR_LIMIT, NULL,
                  "operator %s is stored with the truncated fill, since the exact one passed the "
                  "memory budget; "
                  "delete it, and raise the daemon's --memory",
                  x->entry->id);
        exchange_respond_problem(x);
        return;
    }
    respond_with_descriptor(x, x->fresh && x->entry->built ? MHD_HTTP_CREATED : MHD_HTTP_OK);
}

static void submit(exchange *x) {
    x->entry = service_submit(x->server->service, x->key.id, x->document, &x->body, &x->fresh,
                              &x->failure);
    if (!x->entry) {
        exchange_respond_problem(x);
        return;
    }
    x->failure.kind = ERROR_NONE;
    if (header_lists(x->connection, "Prefer", "respond-async")) {
        x->entry->detached = true;
        respond_with_descriptor(x, MHD_HTTP_ACCEPTED);
        exchange_add_header(x, "Preference-Applied", "respond-async");
        exchange_add_header(x, "Wavecut-Build", x->fresh ? "started" : "shared");
    } else {
        exchange_await(x, respond_when_ready);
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
    x->entry = service_find(x->server->service, x->id, &x->failure);
    if (!x->entry)
        exchange_respond_problem(x);
    return x->entry != NULL;
}

void describe_operator(exchange *x) {
    if (exchange_find_operator(x))
        exchange_respond_json(x, MHD_HTTP_OK, entry_describe(x->entry));
}

void delete_operator(exchange *x) {
    if (!exchange_find_operator(x))
        return;
    if (entry_remove(x->entry, &x->failure))
        exchange_respond(x, MHD_HTTP_NO_CONTENT, NULL, "", 0);
    else
        exchange_respond_problem(x);
}
