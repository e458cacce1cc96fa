/* Solves and samples. Other users of a machine change its bandwidth from second to second, so that
 * is measured in turn with the calls, and each figure is the best of its kind. */
#include "tests/bench/measure.h"

enum { BATCH = 64, ROUNDS = 25, BATCH_ROUNDS = 3 };

/* With all rows of a streamed reply made. */
static double time_call(const built_operator *b, size_t count, double *potentials,
                        const job *work) {
    const model *m = b->plan.model;
    size_t points = (size_t)json_integer_value(json_object_get(b->parts.facts, "points"));
    array input = count > 1 ? (array){2, {count, points}, NULL} : (array){1, {points}, NULL};
    input.data = potentials;
    reply r;
    error err;
    double start = clock_seconds();
    bool ok = model_operation(m, "sample")
                  ? built_call(b, model_operation(m, "sample"), count > 1 ? "{\"count\":64}" : "{}",
                               NULL, work, &r, &err)
                  : built_call(b, model_operation(m, "solve"), "{}", &input, work, &r, &err);
    ok = ok && reply_first_rows(&r, SIZE_MAX, work, &err);
    reply_release(&r);
    return ok ? (clock_seconds() - start) / (double)count : INFINITY;
}

/* Only the passes over the factor of V or C. `x` holds two vectors. */
static double time_passes(const triangular *l, bool sample, double *x) {
    for (int32_t i = 0; i < l->size; i++)
        x[i] = i % 7;
    double start = clock_seconds();
    if (sample) {
        triangular_multiply(l, x, x + l->size, 1);
    } else {
        triangular_forward(l, x, 1);
        triangular_backward(l, x, 1);
    }
    return clock_seconds() - start;
}

void time_calls(const built_operator *b, const job *work, json_t *results) {
    const model *m = b->plan.model;
    const triangular *l = &m->matrix(&b->instance, 0)->lower;
    size_t inputs =
        model_operation(m, "sample")
            ? 0
            : BATCH * (size_t)json_integer_value(json_object_get(b->parts.facts, "points"));
    pool memory = {0};
    double *potentials = TAKE(&memory, double, inputs), *x = TAKE(&memory, double, 2 * l->size);
    double alone = INFINITY, single = INFINITY, passes = INFINITY, batch = INFINITY, bandwidth = 0;
    for (size_t i = 0; potentials && i < inputs; i++)
        potentials[i] = (double)(i % 7);
    for (int round = 0; potentials && x && round < ROUNDS; round++) {
        bandwidth = fmax(bandwidth, read_memory(&ONE_THREAD));
        alone = fmin(alone, time_call(b, 1, potentials, &ONE_THREAD));
        single = fmin(single, time_call(b, 1, potentials, work));
        passes = fmin(passes, time_passes(l, model_operation(m, "sample") != NULL, x));
        if (round < BATCH_ROUNDS)
            batch = fmin(batch, time_call(b, BATCH, potentials, work));
    }
    record(results, "alone", alone);
    record(results, "single", single);
    record(results, "passes", passes);
    record(results, "batch", batch);
    record(results, "bandwidth", bandwidth);
    pool_release(&memory);
}
