#include "server/http/operators.h"

#include <string.h>

#include "server/models/table.h"
#include "server/service/descriptors.h"

static void read_request(exchange *x) {
    blueprint plan;
    if (!blueprint_parse(&plan, x->body.data, x->body.size, &x->failure))
        return;
    if (key_compute(&plan, &x->key, &x->failure) &&
        !(x->document = descriptor_create(&plan, x->key.id)))
        error_set(&x->failure, ERROR_MEMORY, NULL, "out of memory");
    blueprint_release(&plan);
}

static void respond_with_descriptor(exchange *x, unsigned status) {
    char location[sizeof "/v1/operators/" + ID_LENGTH];
    snprintf(location, sizeof location, "/v1/operators/%s", x->entry->id);
    exchange_respond_json(x, status, entry_describe(x->entry));
    exchange_add_header(x, "Location", location);
}

static void respond_when_ready(exchange *x) {
    respond_with_descriptor(x, x->fresh && x->entry->built ? MHD_HTTP_CREATED : MHD_HTTP_OK);
}

static void submit(exchange *x) {
    const char *preference = exchange_header(x, "Prefer");
    x->entry = service_submit(x->server->service, x->key.id, x->document, &x->body, &x->fresh,
                              &x->failure);
    if (!x->entry) {
        exchange_respond_problem(x);
        return;
    }
    x->failure.kind = ERROR_NONE;
    if (preference && strcasestr(preference, "respond-async")) {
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

void list_operators(exchange *x) {
    exchange_respond_json(x, MHD_HTTP_OK,
                          json_pack("{so}", "operators", service_list(x->server->service)));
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
    entry_remove(x->entry);
    exchange_respond(x, MHD_HTTP_NO_CONTENT, NULL, "", 0);
}
