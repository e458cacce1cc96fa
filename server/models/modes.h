/* POST modes: the eigenfunctions of an operator that is given by a kernel at the points. */
#pragma once

#include "server/algebra/iterative.h"
#include "server/models/model.h"

typedef struct {
    tall_map *kernel; /* from integrals against the points' functions to values */
    const void *context;
    operation *points;
    bool hats;       /* those functions; otherwise the points' weights are the mass matrix */
    int32_t rank;    /* at most */
    bool is_inverse; /* of the operator, whose eigenvalues are then the smallest */
    /* Optional: each point's place, in lengths of the kernel. */
    const vec3 *places;
} modal_operator;

typedef struct {
    tall modes;
    double *eigenvalues;
    double measure; /* of the domain: the sum of the weights */
} spectrum;

/* Reads `count`, and adds the modes and their eigenvalues to the reply. */
bool reply_with_modes(const instance *op, const modal_operator *m, const call *c, spectrum *found,
                      reply *out);
