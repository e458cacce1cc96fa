/* Usage: measure machine|build|wavecut|dense|hmat|vecchia THREADS [SETTING...] < REQUEST
 *
 * `build` only builds. The others also solve the problem of measure.h. `hmat` takes a tolerance and
 * perhaps `single`, and `vecchia` a number of neighbours. With `calls`, wavecut's solves or samples
 * are timed. The figures are printed as one JSON object. */
#include "tests/bench/measure.h"
#include <sys/resource.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/machine.h"
#include "server/algebra/blas/blas.h"
#include "server/models/field/field.h"
#include "server/models/pcm/pcm.h"
#include "server/models/table.h"
#include "server/wavelet/transform.h"
#include "tests/support/dense.h"

void record(json_t *results, const char *name, double value) {
    json_object_set_new(results, name, json_real(value));
}

static bool build(built_operator *b, const char *request, const job *work, json_t *results,
                  error *err) {
    static const char *const phases[] = {"mesh", "assemble", "order", "factor"};
    double start = clock_seconds(), bytes = 0;
    if (!built_create(b, request, work, err))
        return false;
    record(results, "total", clock_seconds() - start);
    record(results, "peak_bytes", (double)peak_memory());
    struct rusage used;
    getrusage(RUSAGE_SELF, &used);
    record(results, "user", (double)used.ru_utime.tv_sec + 1e-6 * (double)used.ru_utime.tv_usec);
    for (int phase = 0; phase < PHASES; phase++)
        record(results, phases[phase], b->parts.seconds[phase]);
    for (const section *s = b->parts.parts.items; s < b->parts.parts.items + b->parts.parts.count;
         s++)
        bytes += strstr(s->name, ".L.") || strstr(s->name, ".U.") ? (double)s->bytes : 0;
    record(results, "factor_bytes", bytes);
    return json_object_update_missing(results, b->parts.facts) == 0;
}

static bool solve_with_wavecut(const built_operator *b, const problem *p, double *x) {
    const pcm_operator *pcm = b->instance.state;
    const field_state *field = b->instance.state;
    const wavelet_basis *basis = p->is_field ? &field->wavelets : &pcm->basis;
    const factored_matrix *a = p->is_field ? &field->c : &pcm->v;
    double *w = calloc((size_t)p->size, sizeof *w);
    bool ok = w != NULL;
    for (int side = 0; ok && side < p->sides; side++, x += p->size) {
        ok = wavelet_analyse(basis, x, w, 1);
        factors_solve(&a->lower, &a->upper, w, x, 1);
        ok = ok && wavelet_synthesise(basis, w, x, 1);
    }
    free(w);
    return ok;
}

static bool solve_densely(problem *p, const job *work, double *x, json_t *results) {
    double start = clock_seconds(), *matrix = dense_matrix(&p->op, work, &p->memory),
           assembled = clock_seconds();
    bool ok = matrix && dense_cholesky_solve(matrix, p->size, p->sides, x);
    record(results, "assemble", assembled - start + p->entry_seconds);
    record(results, "factor", clock_seconds() - assembled);
    record(results, "total", clock_seconds() - start + p->entry_seconds);
    record(results, "factor_bytes", 4 * square(p->size));
    return ok;
}

static bool solve_with_peer(char **argv, problem *p, const job *work, double *x, json_t *results) {
    double setting = argv[3] ? strtod(argv[3], NULL) : 0;
    if (strcmp(argv[1], "hmat") == 0 && setting > 0)
        return solve_with_hmat(p, setting, argv[4] != NULL, x, results);
    if (strcmp(argv[1], "vecchia") == 0 && setting > 0)
        return solve_with_vecchia(p, (int)setting, x, results);
    return solve_densely(p, work, x, results);
}

static bool measure(char **argv, const buffer *request, const job *work, json_t *results,
                    error *err) {
    built_operator b = {0};
    problem p = {0};
    bool only_build = strcmp(argv[1], "build") == 0,
         own = only_build || strcmp(argv[1], "wavecut") == 0;
    bool ok = own ? build(&b, request->data, work, results, err)
                  : blueprint_parse(&b.plan, request->data, request->size, err);
    if (ok && own && argv[3])
        time_calls(&b, work, results);
    if (ok && !only_build) {
        ok = problem_create(&p, &b.plan, work, err);
        double *x = pool_copy(&p.memory, p.right, (size_t)(p.sides * p.size) * sizeof *x);
        ok = ok && ((x && (own ? solve_with_wavecut(&b, &p, x)
                               : solve_with_peer(argv, &p, work, x, results))) ||
                    FAIL(err, ERROR_NUMERIC, "it did not factor"));
        if (!own)
            record(results, "peak_bytes", (double)peak_memory());
        if (ok)
            problem_judge(&p, x, results);
    }
    pool_release(&p.memory);
    built_release(&b);
    return ok;
}

int main(int argc, char **argv) {
    ask_for_huge_heaps();
    blas_prepare(argv);
    if (argc < 3)
        return 2;
    keep_freed_memory(allowed_memory(), 1); /* as in the builder */
    job work = {.threads = (int)strtol(argv[2], NULL, 10),
                .memory_limit = allowed_memory() / 10 * 9};
    json_t *results = json_object();
    buffer request = {0};
    error err = {.detail = "the request cannot be read"};
    if (strcmp(argv[1], "machine") == 0)
        measure_machine(&work, results);
    else if (!buffer_read_all(&request, 0) || !measure(argv, &request, &work, results, &err))
        json_object_set_new(results, "failure", json_string(err.detail));
    json_dumpf(results, stdout, JSON_COMPACT);
    putchar('\n');
    json_decref(results);
    buffer_release(&request);
    return 0;
}
