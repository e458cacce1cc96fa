/* A user's formula in x, y, z, t, the state u and pi, evaluated by muparser. */
#pragma once

#include "common/job.h"
#include "common/space/vec3.h"
#include "server/request/members.h"

enum { LONGEST_EXPRESSION = 2000 };

typedef struct {
    const members *origin; /* for errors */
    const char *name;
    char text[LONGEST_EXPRESSION + 1];
    bool uses_place, uses_time, uses_state;
    int threads;
    struct evaluator *evaluators; /* one per thread, made when first needed */
} expression;

/* Reads the string field `name`. `variables` has the letters that it may use, such as "xyt".
 * Release the result even on failure. */
bool expression_read(expression *e, const members *f, const char *name, const char *variables,
                     const job *work);
void expression_release(expression *e);

/* Fails, with the first such point and the time, where the value is not finite. `state` has u at
 * the points, and may be NULL if that is not used. */
bool expression_evaluate(expression *e, const vec3 *points, size_t count, double time,
                         const double *state, double *values, const job *work);
