/* The fractional Laplacian A on piecewise constants: du/dt + diffusivity A u = f by the
 * theta-scheme, or diffusivity A u = f. The stored matrix is the form M of kernels/fractional.h,
 * for the regional operator without the share of the exterior. */
#pragma once

#include "server/models/model.h"
#include "server/wavelet/basis.h"

typedef struct {
    double dt; /* 0 for the steady problem */
    double theta;
    double strength;     /* diffusivity A = strength M */
    double shift, scale; /* shift I + scale M is factored */
} heat_scheme;

heat_scheme heat_scheme_of(const json_t *parameters);

typedef struct {
    wavelet_basis basis;
    factored_matrix a;
    heat_scheme scheme;
} fractional_state;

bool fractional_open(instance *op, const sections *parts, error *err);
