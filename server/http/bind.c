/* POST /v1/bind: one request that creates and solves several operators in turn. */
#include "server/http/handlers.h"
#include "server/http/steps.h"
#include "server/request/document.h"
#include "server/service/lifecycle.h"

static void take_next_part(exchange *x);

static void read_request(exchange *x) {
    const job work = exchange_job(x);
    json_auto_t *request = document_parse(x->body.data, x->body.size, &x->failure);
    if (request)
        binding_read(&x->binding, request, &work, &x->failure);
}

static void write_part(exchange *x) {
    json_decref(x->asked.descriptor);
    x->asked = (submission){0};
    if (binding_request(&x->binding, &x->body, &x->failure) &&
        !submission_read(&x->asked, &x->body, &x->failure))
        binding_blame(x->binding.part, &x->failure);
}

static void solve_part(exchange *x) {
    const job work = exchange_job(x);
    binding_solve(&x->binding, &x->entry->instance, x->entry->file.descriptor, &work, &x->failure);
}

/* The partners may stay stored, for other ligands and poses. The complex is of no further use. */
static void leave_part(exchange *x) {
    error ignored;
    if (x->fresh && (x->binding.part == FIRST_PARTNER || !x->binding.keeps_partners))
        entry_remove(x->entry, &ignored);
    entry_release(x->entry);
    x->entry = NULL;
    if (x->binding.finished)
        exchange_respond_json(x, MHD_HTTP_OK, json_incref(x->binding.reply));
    else
        take_next_part(x);
}

static void solve_if_mapped(exchange *x) {
    if (x->entry->state == ENTRY_MAPPED) {
        exchange_offload(x, solve_part, leave_part);
        return;
    }
    x->failure = x->entry->failure;
    binding_blame(x->binding.part, &x->failure);
    exchange_respond_problem(x);
}

static void submit_part(exchange *x) {
    if (exchange_submit_operator(x))
        exchange_await(x, solve_if_mapped);
}

static void take_next_part(exchange *x) {
    x->progress = (double)x->binding.part / PARTS;
    x->phase = "binding";
    exchange_offload(x, write_part, submit_part);
}

void bind_partners(exchange *x) {
    exchange_offload(x, read_request, take_next_part);
}
