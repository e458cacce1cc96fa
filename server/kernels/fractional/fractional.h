/* The form M(u, v), the integral over all pairs of points of the plane of
 * (u(x) - u(y)) (v(x) - v(y)) / |x - y|^(2 + 2s), for the functions 1 / sqrt(area) on a mesh in the
 * plane z = 0 with anticlockwise triangles. */
#pragma once

#include "server/kernels/operator.h"

typedef struct {
    double s;
    quadrature functions;
    sparse exact;
    integral_operator form;
} fractional_operator;

/* The operator points into `f`, which must not move. Fails if triangles overlap. */
bool fractional_create(fractional_operator *f, const mesh *m, double s, double reach,
                       const job *work, pool *memory, error *err);

/* M(1, v) for each function v, with 1 on the mesh and 0 outside: the share of the exterior. It
 * lives in `memory`; NULL on failure. */
double *fractional_exterior(const mesh *m, double s, const job *work, pool *memory, error *err);

void fractional_kernel(const void *s, const point_set *x, const point_set *y, double *out);
void fractional_decay(const void *s, double distance, int count, double *size);
