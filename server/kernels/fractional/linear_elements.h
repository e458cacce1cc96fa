/* The fractional Laplacian between hat functions. */
#pragma once

#include "server/kernels/fractional/edge_block.h"
#include "server/kernels/operator.h"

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

/* MEAN_mn is the mean of z^m conj(z)^n about the centroid; an imaginary part follows the real. */
enum {
    HAT_MASS,
    HAT_X,
    HAT_Y,
    MEAN_11,
    MEAN_22,
    MEAN_20,
    MEAN_30 = MEAN_20 + 2,
    MEAN_21 = MEAN_30 + 2,
    MEAN_40 = MEAN_21 + 2,
    MEAN_31 = MEAN_40 + 2,
    HAT_MOMENTS = MEAN_31 + 2
};

typedef struct {
    double s;
    double *of_hats; /* HAT_MOMENTS for each */
} hat_moments;

/* False when out of memory. */
bool hat_moments_create(hat_moments *out, const hat_space *h, double s, pool *memory);

/* The `entries` of an integral_operator, with hat_moments as their context. */
void hat_moments_block(const void *moments, const int32_t *rows, int row_count,
                       const int32_t *columns, int column_count, double *out);

typedef struct {
    double s;
    const hat_space *hats;
    edge_integrator edges;
    double edge_factor; /* of the formula in hats.c */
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
