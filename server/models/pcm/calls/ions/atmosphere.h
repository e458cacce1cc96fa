/* Salt as a charge on a grid, around the factors that exist without it.
 *
 * Outside, all that is in the cavity acts as a layer q on its surface. With the kernels G = 1 / r
 * and Y = exp(-kappa r) / r, the ions' own potential psi on the surface, the whole potential u on
 * the grid in kT/e, and the share lambda of a cell that ions reach:
 *
 *     A phi = N + eps psi,    V q = phi - psi,    s = kappa^2 (u - lambda sinh u) / (4 pi),
 *     u = Y * (q + s),        psi = u - G * q.
 *
 * s vanishes where the bulk is linear, so the grid can end there. */
#pragma once

#include "server/models/pcm/calls/ions/boundary.h"
#include "server/models/pcm/calls/solute.h"
#include "server/models/pcm/pcm.h"

typedef struct {
    const pcm_operator *p; /* NULL without ions */
    const pcm_settings *settings;
    bool nonlinear;
    double kappa;
    shells shells;
    int active;             /* so many of them can hold charges */
    shells bare;            /* one for G, just around the surface */
    size_t corner;          /* its first node among those of the finest */
    grid_stencil *stencils; /* per triangle, on `bare` */
    double *access;         /* lambda; 0 too where a finer shell is */
    atomic_bool diverged;
    pool memory;
} atmosphere;

/* Reads the call's "nonlinear". Potentials may be asked for at the `count` positions. */
bool atmosphere_create(atmosphere *a, const instance *op, const call *c, const solute *given,
                       const vec3 *positions, size_t count);

/* Releases it, even if it was not made. If a solve did not converge, that becomes the error. */
bool atmosphere_conclude(atmosphere *a, bool ok, error *err);

/* What the ions add for one solute, in atomic units. The vectors are on the triangles. */
typedef struct {
    double *potential; /* psi */
    double *charges;   /* to the surface charges */
    double *layer;     /* all of q */
    double *sources;   /* s, on the shells */
    double energy;
    double of_charges; /* its part that is half of `charges` times the solute's potential */
} ions;

/* For the solute's mean potentials. Any thread may call these two. False on any failure. */
bool atmosphere_solve(atmosphere *a, const double *means, ions *out, const job *work, pool *memory);

/* Y * s at the positions. */
bool atmosphere_potential(const atmosphere *a, const ions *found, const vec3 *positions,
                          size_t count, double *values, const job *work);
