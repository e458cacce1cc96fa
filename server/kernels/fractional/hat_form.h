/* The form of fractional.h between hat functions, for any s between 0 and 1. */
#pragma once

#include "server/kernels/fractional/hat_moments.h"
#include "server/kernels/fractional/power_integrals.h"
#include "server/kernels/operator.h"

typedef struct {
    double s;
    const hat_space *hats;
    edge_integrator edges;
    double edge_factor; /* of the formula in hats.h */
    hat_moments moments;
    sparse exact;
    integral_operator form;
} hat_form;

/* Hats closer than `reach` radii of the larger are integrated exactly; from 2 on, that includes all
 * that touch. The operator points into `f`, which must not move. */
bool hat_form_create(hat_form *f, const hat_space *hats, double s, double reach, const job *work,
                     pool *memory, error *err);

/* M(u, v) for each hat v, where u is the sum of all before they are divided. It lives in `memory`;
 * NULL on failure. */
double *hat_form_row_sums(const hat_form *f, const job *work, pool *memory, error *err);
