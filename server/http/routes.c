/* The table of routes, and those about the daemon itself. */
#include "common/version.h"
#include "server/algebra/blas/blas.h"
#include "server/algebra/simd_level.h"
#include "server/http/handlers.h"
#include "server/http/steps.h"
#include "server/models/pcm/solvents.h"
#include "server/service/lifecycle.h"

EMBED_TEXT(OPENAPI_TEXT, "api/openapi.json");

static void get_openapi(exchange *x) {
    exchange_respond(x, MHD_HTTP_OK, "application/json", OPENAPI_TEXT, strlen(OPENAPI_TEXT));
}

static void get_health(exchange *x) {
    exchange_respond_json(x, MHD_HTTP_OK, json_pack("{ss}", "status", "ok"));
}

static void check_store(exchange *x) {
    if (!store_restore(&x->server->service->store, &x->failure))
        error_set(&x->failure, ERROR_BUSY, NULL, "the store cannot be used"); /* anyone may ask */
}

static void get_readiness(exchange *x) {
    if (x->server->draining_since > 0)
        exchange_fail(x, &(error){ERROR_BUSY, .detail = "the daemon is shutting down"});
    else
        exchange_offload(x, check_store, get_health);
}

static void measure_store(exchange *x) {
    x->disk = store_measure(&x->server->service->store);
}

static void respond_with_metrics(exchange *x) {
    if (metrics_print(&x->server->metrics, ROUTES, x->server->service, x->disk, &x->piece))
        exchange_respond(x, MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", x->piece.data,
                         x->piece.size);
    else
        exchange_respond_json(x, MHD_HTTP_OK, NULL);
}

static void get_metrics(exchange *x) {
    exchange_offload(x, measure_store, respond_with_metrics);
}

/* Those that report their progress. */
static json_t *describe_calls(const http_server *h) {
    json_t *list = json_array();
    const peer *p;
    LIST_FOREACH (p, &h->peers, link)
        if (p->current && p->current->phase && !p->current->status)
            json_array_append_new(list, json_pack("{sssssf}", "request_id", p->current->request_id,
                                                  "phase", (const char *)p->current->phase,
                                                  "progress", (double)p->current->progress));
    return list;
}

static void respond_with_status(exchange *x) {
    const service *s = x->server->service;
    service_usage usage = service_measure(s, x->disk);
    exchange_respond_json(
        x, MHD_HTTP_OK,
        json_pack("{sssisssss{sisisisi}s{sIsIsIsI}s{sIsI}sIso}", "version", WAVECUT_VERSION,
                  "threads", s->options.threads, "simd", SIMD_LEVEL_NAMES[simd_chosen_level()],
                  "blas", blas_kernel_name(), "operators", "queued", usage.queued, "building",
                  usage.building, "mapped", usage.mapped, "stored", usage.stored, "memory", "used",
                  (json_int_t)usage.mapped_bytes, "mapped", (json_int_t)usage.mapped_bytes,
                  "private", (json_int_t)usage.private_bytes, "budget",
                  (json_int_t)s->options.memory, "disk", "used", (json_int_t)usage.stored_bytes,
                  "budget", (json_int_t)s->options.disk, "builds", (json_int_t)s->counters.builds,
                  "calls", describe_calls(x->server)));
}

static void get_status(exchange *x) {
    exchange_offload(x, measure_store, respond_with_status);
}

static void get_solvents(exchange *x) {
    exchange_respond_json(x, MHD_HTTP_OK, json_pack("{so}", "solvents", solvents_describe()));
}

const route ROUTES[] = {
    {"POST", "/v1/operators", create_operator, JSON_BODY, false},
    {"GET", "/v1/operators", list_operators, NO_BODY, false},
    {"GET", "/v1/operators/{id}", describe_operator, NO_BODY, false},
    {"DELETE", "/v1/operators/{id}", delete_operator, NO_BODY, false},
    {"GET", "/v1/operators/{id}/mesh", call_operator, NO_BODY, false},
    {"GET", "/v1/operators/{id}/points", call_operator, NO_BODY, false},
    {"GET", "/v1/operators/{id}/matrices/{name}", call_operator, NO_BODY, false},
    {"POST", "/v1/operators/{id}/solve", call_operator, JSON_OR_NPY_BODY, false},
    {"POST", "/v1/operators/{id}/sample", call_operator, JSON_OR_NPY_BODY, false},
    {"POST", "/v1/operators/{id}/krige", call_operator, JSON_BODY, false},
    {"POST", "/v1/operators/{id}/apply", call_operator, JSON_OR_NPY_BODY, false},
    {"POST", "/v1/operators/{id}/modes", call_operator, JSON_BODY, false},
    {"POST", "/v1/operators/{id}/potential", call_operator, JSON_OR_NPY_BODY, false},
    {"POST", "/v1/operators/{id}/gradient", call_operator, JSON_BODY, false},
    {"POST", "/v1/operators/{id}/cosmo", call_operator, JSON_OR_NPY_BODY, false},
    {"POST", "/v1/fit", call_operator, JSON_BODY, false},
    {"POST", "/v1/bind", bind_partners, JSON_BODY, false},
    {"GET", "/v1/solvents", get_solvents, NO_BODY, false},
    {"GET", "/v1/status", get_status, NO_BODY, false},
    {"GET", "/healthz", get_health, NO_BODY, true},
    {"GET", "/readyz", get_readiness, NO_BODY, true},
    {"GET", "/metrics", get_metrics, NO_BODY, false},
    {"GET", "/openapi.json", get_openapi, NO_BODY, false},
    {NULL, NULL, NULL, NO_BODY, false},
};
_Static_assert(COUNT_OF(ROUTES) <= METRIC_ROUTES, "each route needs a row of metrics");

static bool matches(exchange *x, const char *pattern, const char *path) {
    while (*pattern)
        if (*pattern == '{') {
            int length = (int)strcspn(path, "/");
            if (length == 0)
                return false;
            if (pattern[1] == 'i')
                snprintf(x->id, sizeof x->id, "%.*s", length, path);
            else
                snprintf(x->name, sizeof x->name, "%.*s", length, path);
            path += length;
            pattern += strcspn(pattern, "/");
        } else if (*pattern++ != *path++) {
            return false;
        }
    return !*path;
}

void exchange_route(exchange *x, const char *method, const char *path) {
    char *allowed = x->allowed_methods;
    for (const route *r = ROUTES; r->method; r++) {
        if (!matches(x, r->pattern, path))
            continue;
        if (strcmp(r->method, strcmp(method, "HEAD") == 0 ? "GET" : method) == 0) {
            x->route = r;
            return;
        }
        size_t used = strlen(allowed);
        snprintf(allowed + used, sizeof x->allowed_methods - used, "%s%s", used ? ", " : "",
                 r->method);
    }
    if (*allowed)
        error_set(&x->failure, ERROR_METHOD, NULL, "%s takes %s, not %s", x->path, allowed,
                  x->method);
    else
        error_set(&x->failure, ERROR_NOT_FOUND, NULL, "there is no route %s; see /openapi.json",
                  x->path);
}
