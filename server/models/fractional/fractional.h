/* The fractional Laplacian A: du/dt + diffusivity A u = f by the
 * theta-scheme, or diffusivity A u = f. The stored matrix is the form M of kernels/fractional.h,
 * for the regional operator without the share of the exterior. The functions are piecewise
 * constants, which are orthonormal, or the inner vertices' hats, which have the mass matrix G. */
#pragma once

#include "server/geometry/topology.h"
#include "server/models/fractional/jump_error.h"
#include "server/models/model.h"

typedef struct {
    double s;
    bool dirichlet, linear;
    double dt; /* 0 for the steady problem */
    double theta;
    bool damped_start;   /* the default scheme: theta is 1/2, but not for first steps that ring */
    double strength;     /* diffusivity A = strength M */
    double shift, scale; /* shift G + scale M is factored */
} heat_scheme;

static inline heat_scheme heat_scheme_of(const blueprint *plan) {
    return *(const heat_scheme *)plan->settings;
}

typedef struct {
    wavelet_basis basis;
    factored_matrix a;
    heat_scheme scheme;
    sparse form, mass; /* M, and for hats with dt, G */
    size_t points;
    /* Per function: its point, or NULL for all in turn, and the root of its integral. */
    const int32_t *point_of;
    double *root_mass;
    const repeated_vertex *repeats;
    size_t repeat_count;
    jump_form jumps; /* for constants */
} fractional_state;

static inline size_t fractional_point(const fractional_state *f, size_t function) {
    return f->point_of ? (size_t)f->point_of[function] : function;
}

/* Gives each repeated vertex the value of the one that stands for it. */
static inline void fractional_fill_repeats(const fractional_state *f, double *values) {
    for (size_t i = 0; i < f->repeat_count; i++)
        values[f->repeats[i].vertex] = values[f->repeats[i].first];
}

bool fractional_open(instance *op, const sections *parts, error *err);

operation fractional_points;

/* Saves the basis, the matrix "M" with its thresholds, and for hats with a time step "G". */
bool fractional_assemble(construction *c, const mesh *m, error *err);

bool fractional_build(construction *c, error *err);

operation fractional_apply, fractional_modes;

operation fractional_solve;
