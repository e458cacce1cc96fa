/* The solvent's response to a potential, triangle by triangle. */
#pragma once

#include "server/models/pcm/pcm.h"

/* Replaces `count` rows of the triangles' mean potentials by their charges. False when out of
 * memory. */
bool pcm_respond(const pcm_operator *p, double *rows, int count, const job *work);

/* Replaces the triangles' mean potentials by those with the solvent's added. */
bool pcm_surface_potential(const pcm_operator *p, double *means);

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
