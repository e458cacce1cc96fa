/* What the daemon decodes. The program's name chooses: "request", "array" (NPY) or "store". */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/formats/npy.h"
#include "server/models/table.h"
#include "server/request/document.h"
#include "server/service/store/files.h"
#include "tests/fuzz/target.h"
#include "tests/support/built.h"

static const job WORK = {.threads = 1};
static built_operator operators[SMALL_CASE_COUNT];
static error err;

static void call_with(const instance *op, operation *operate, const json_t *given,
                      const array *input) {
    reply r = {0};
    if (operate && operate(op, &(call){{given, "", NULL, &r.memory, &err}, input, &WORK}, &r))
        reply_first_rows(&r, 1, &WORK, &err);
    reply_release(&r);
}

static void call_all(const json_t *given, const array *input) {
    for (const built_operator *b = operators; b < operators + SMALL_CASE_COUNT; b++)
        for (const named_operation *o = b->plan.model->operations; o->route; o++)
            call_with(&b->instance, o->run, given, input);
}

static void try_request(char *text, size_t size) {
    blueprint plan;
    operator_key key;
    if (blueprint_parse(&plan, text, size, &err)) {
        key_compute(&plan, &key, &err);
        blueprint_release(&plan);
    }
    json_t *given = document_parse(text, size, &err);
    if (given && json_number_value(json_object_get(given, "steps")) < 100)
        call_all(given, NULL);
    json_decref(given);
}

static void try_array(char *bytes, size_t size) {
    pool memory = {0};
    array a;
    if (npy_read(bytes, size, &(size_t){0}, &a, &memory, &err))
        call_all(NULL, &a);
    pool_release(&memory);
}

/* Checksums would stop every change to a file, so the input is also read as a list of edits to the
 * sections behind them: which, where (two bytes), and the new byte or, for 255, a new end. */
static void try_store(const unsigned char *bytes, size_t size) {
    sections parts;
    factor_file_parse((const char *)bytes, size, &parts, &err);
    if (size == 0)
        return;
    const built_operator *b = &operators[bytes[0] % SMALL_CASE_COUNT];
    pool memory = {0};
    parts = b->parts.parts;
    for (const unsigned char *edit = bytes + 1; edit + 4 <= bytes + MIN(size, 64); edit += 4) {
        section *s = &parts.items[edit[0] % parts.count];
        size_t at = s->bytes ? ((size_t)edit[1] << 8 | edit[2]) % s->bytes : 0;
        s->bytes = edit[3] == 255 ? at : s->bytes;
        unsigned char *copy = pool_copy(&memory, s->data, s->bytes);
        if (copy && at < s->bytes)
            copy[at] = edit[3];
        s->data = copy;
    }
    instance op;
    const char *text = SMALL_CASES[b - operators].call;
    json_t *given = document_parse(text, strlen(text), &err);
    if (instance_open(&op, &b->plan, &parts, &err)) {
        call_with(&op, model_operation(b->plan.model, "points"), NULL, NULL);
        call_with(&op, main_operation(b), given, NULL);
    }
    json_decref(given);
    instance_release(&op);
    pool_release(&memory);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    for (int i = 0; i < SMALL_CASE_COUNT; i++)
        if (!operators[i].plan.model &&
            !built_create(&operators[i], SMALL_CASES[i].request, &WORK, &err))
            abort();
    pool memory = {0};
    char *copy = pool_copy(&memory, data, size);
    if (strcmp(program_invocation_short_name, "request") == 0)
        try_request(copy, size);
    else if (strcmp(program_invocation_short_name, "array") == 0)
        try_array(copy, size);
    else
        try_store(data, size);
    pool_release(&memory);
    return 0;
}
