/* Few points for the host: with `point_area`, the potential is given at an even subset of the
 * quadrature nodes. A sparse matrix P interpolates it to the triangles, and the charges go back by
 * P', so the response stays symmetric.
 *
 * The subset and the stencils are chosen on the mesh at the reference, so P is smooth in the atoms'
 * positions. */
#pragma once

#include "server/geometry/mesh.h"
#include "server/kernels/laplace/interpolation.h"

/* Triangles are grouped as the leaves of a box_tree. Node 3t + k is point k of the rule of degree 2
 * on triangle t. */
typedef struct {
    int32_t count; /* 0 if the host uses the nodes themselves */
    int32_t triangles, groups;
    int known; /* points in a stencil */
    double spacing;
    const int32_t *nodes;  /* per point */
    const double *areas;   /* per point: of the nodes nearest to it */
    const int32_t *order;  /* the triangles, group by group */
    const int32_t *points; /* `known` per group */
    const int32_t *atoms;  /* STENCIL_ATOMS per group; -1 for none */
    const double *weights; /* `known` for each of `order` */
} host_points;

/* A cavity, or any surface with no atoms. */
typedef struct {
    mesh mesh;
    const ball *atoms;
    int32_t count;
} solute_surface;

bool host_points_create(host_points *h, const solute_surface *reference, const solute_surface *now,
                        double point_area, const job *work, pool *memory, error *err);

/* means = P values, and on_points = P' on_triangles. */
void host_points_interpolate(const host_points *h, const double *values, double *means);
void host_points_collect(const host_points *h, const double *on_triangles, double *on_points);

/* Adds the derivatives of charges . P values by the nodes and the atoms, with both vectors held. */
bool host_points_differentiate(const host_points *h, const solute_surface *now,
                               const double *values, const double *charges, vec3 *by_node,
                               vec3 *by_atom, const job *work, error *err);

void host_points_save(const host_points *h, sections *out);
bool host_points_view(host_points *h, int32_t triangles, int32_t atoms, const sections *in,
                      error *err);
