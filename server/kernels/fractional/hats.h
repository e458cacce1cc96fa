/* The hat functions of the inner vertices of a mesh in the plane z = 0 with anticlockwise
 * triangles, each divided by the root of its integral.
 *
 * A piecewise linear function's Laplacian is a charge on its edges: the jump J of its normal slope.
 * Integrating by parts twice on each side turns the form of fractional.h into
 *   M(u, v) = -1 / (2 s^2 (2 - 2s)^2) sum over edges of J_u(e) J_v(e') I(e, e'),
 * where I is the double integral of |x - y|^(2 - 2s). */
#pragma once

#include "server/kernels/fractional/edge_block.h"
#include "server/kernels/quadrature.h"

typedef struct {
    const mesh *m;
    int32_t count;
    int32_t *vertex_of, *hat_of; /* the latter is -1 on the boundary, and for unused vertices */
    double *root_mass, *radius;  /* per hat */
    quadrature functions;
    int32_t edge_count;
    int32_t (*edges)[2]; /* their vertices */
    sparse jumps;        /* column i has J of hat i, by edge */
} hat_space;

bool hat_space_create(hat_space *h, const mesh *m, pool *memory, error *err);

/* Of the hat at the start of a half-edge, before it is divided, on that triangle. */
vec3 hat_gradient(const mesh *m, int32_t edge);

/* The jump that a gradient on its triangle alone makes across a half-edge. */
double jump_across(const mesh *m, int32_t edge, vec3 gradient);

/* The mass matrix, in the form of integral_operator.exact. */
bool hat_space_mass(const hat_space *h, sparse *out, pool *memory, error *err);

/* Adds the edges of these hats, in the order of `jumps`. */
void hat_space_add_edges(const hat_space *h, const int32_t *hats, size_t count, edge_set *set);
