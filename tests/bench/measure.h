/* One measurement per process, so that peak memory is its own. run.py drives it. */
#pragma once

#include "server/kernels/covariance/sum.h"
#include "tests/support/built.h"

/* What every solver is given: the symmetric operator of a request, and right-hand sides. */
typedef struct {
    mesh mesh;
    integral_operator op;
    int32_t size;
    bool is_field;
    int sides;
    double *right; /* `sides` vectors */
    double entry_seconds;
    pool memory;
} problem;

bool problem_create(problem *p, const blueprint *plan, const job *work, error *err);

/* A field's only term. */
static inline const covariance *problem_kernel(const problem *p) {
    return &((const covariance_sum *)p->op.parameters)->terms->profile;
}

/* For PCM, records the energy; for a field, the largest residual against the kernel. */
void problem_judge(const problem *p, const double *solutions, json_t *results);

/* Each factors, replaces `x` by the solutions, and adds its figures. */
bool solve_with_hmat(const problem *p, double tolerance, bool single, double *x, json_t *results);

void record(json_t *results, const char *name, double value);

/* Times a PCM solve or a field's sample, alone and in a batch. */
void time_calls(const built_operator *b, const job *work, json_t *results);

/* One pass over 512 MiB, in bytes per second. */
double read_memory(const job *work);
void measure_machine(const job *work, json_t *results);

bool solve_with_vecchia(problem *p, int neighbours, double *x, json_t *results);
