/* The solvent's response to a potential, triangle by triangle. */
#pragma once

#include "server/models/pcm/pcm.h"

/* As the next, with the density of_total (V^-1 A^-1 + A^-T V^-1) / 2 - of_own V^-1 of a dielectric.
 */
bool pcm_combine(const pcm_operator *p, double *rows, int count, double of_total, double of_own,
                 const job *work);

/* Replaces `count` rows of the triangles' mean potentials by their charges, without the ions'.
 * False when out of memory. */
static inline bool pcm_respond(const pcm_operator *p, double *rows, int count, const job *work) {
    return pcm_combine(p, rows, count, 1, 1, work);
}

/* Replaces the triangles' mean potentials by those with the solvent's added. */
bool pcm_surface_potential(const pcm_operator *p, double *means);

/* On each triangle, for `width` solutes side by side. */
typedef struct {
    double *potential; /* of solute and solvent; for a conductor, 0 */
    double *slope;     /* its derivative along the normal, on the solvent's side; likewise */
    double *density;   /* whose single layer is the reaction potential inside */
} boundary_values;

/* From the solutes' potentials at the points, one after the other. False when out of memory. */
bool pcm_boundary_values(const pcm_operator *p, const double *potentials, int width,
                         double contrast, boundary_values out);

/* The vectors that the energy's derivative is made of, as values on the triangles. With the
 * potential N and the mass matrix M: */
typedef struct {
    double *conductor; /* s = V^-1 N */
    /* The others are for a dielectric only. */
    double *total;   /* phi = A^-1 N, the potential with the solvent's */
    double *density; /* sigma = V^-1 (M phi - N) */
    double *adjoint; /* z = A'^-1 M s */
} response_parts;

bool pcm_response_parts(const pcm_operator *p, const double *means, response_parts *out,
                        pool *memory);

/* For the call's "point_charges". */
bool pcm_whole_potential(const instance *op, const call *c, const vec3 *positions, size_t count,
                         reply *out);
