/* The polarizable continuum model: surface charges from the potential of a solute (CMT97 and KS93
 * in METHOD.md).
 *
 * IEF-PCM solves V sigma = (A^-1 - I) N with A = (1 + eps) / 2 + (1 - eps) K, and returns the mean
 * of that map and its transpose. The conductor models solve V sigma = -f N. eps is the solvent's
 * permittivity over the solute's, and the charges are divided by the latter. */
#pragma once

#include "server/models/model.h"
#include "server/models/pcm/host_points.h"
#include "server/models/pcm/solvents.h"

typedef enum { IEFPCM, CPCM, COSMO, SMD } pcm_method;

typedef struct {
    pcm_method method;
    bool conductor; /* no double layer */
    double epsilon, solute_epsilon;
    double contrast; /* the first over the second */
    double ionic_strength, temperature, ion_radius;
    int per_triangle;
    double point_area;       /* 0 for all the nodes */
    bool keeps_permittivity; /* though the temperature is another */
    smd_descriptors smd;
    bool is_smd18;
    bool smd_water;              /* it has tensions of its own */
    const char *isotopologue_of; /* the name of the plain solvent, or NULL */
} pcm_settings;

static inline const pcm_settings *pcm_settings_of(const blueprint *plan) {
    return plan->settings;
}

/* Up to so many triangles a dense step is the quicker, and up to so many atoms the mesher is quick
 * and small whatever they are. */
enum { MOST_DENSE_TRIANGLES = 2400, MOST_DENSE_ATOMS = 150 };

/* The default, in square angstrom. */
double pcm_element_area(int level, int32_t atoms, bool has_probe);

/* Of the near field of a dense operator and of its gradient, which is then exact. */
static inline double pcm_dense_reach(const blueprint *plan) {
    return (const double[]){2.2, 3, 5.5}[plan->accuracy];
}

static const double USUAL_ION_RADIUS = 2; /* angstrom */

typedef struct {
    int64_t iterations; /* 0 unless calls/screened.h applies */
    double rate;        /* by which a plain iteration multiplies the error, at most */
} salt_schedule;

typedef struct {
    wavelet_basis basis;
    factored_matrix v, a;
    bool conductor;   /* no A */
    double screening; /* f; also the share of an enclosed charge that the surface cancels */
    double solute_epsilon, bohr_per_unit;
    double kappa; /* one over the Debye length, in the geometry's units; 0 without salt */
    struct {
        salt_schedule schedule;
        sparse single_layer, double_layer; /* dV and K, as that file has them */
    } salt;
    point_set nodes; /* with normals; `per_triangle` consecutive ones on each triangle */
    double *node_areas;
    int per_triangle;
    host_points host;
    point_set points; /* where the host gives the potential: all the nodes, or some */
    const double *weights;
    double *root_areas; /* per triangle */
    double area, largest_edge;
    const double *nonelectrostatic; /* with SMD: the energy, then its gradient, in atomic units */
    mesh reference;                 /* the mesh before it was carried */
} pcm_operator;

bool pcm_open(instance *op, const sections *parts, error *err);

operation pcm_points;

/* The molecule that an operator was made for. `purpose` is for the refusal of another geometry. */
bool pcm_molecule(const instance *op, const char *purpose, geometry_request *g, error *err);

/* With SMD, adds its term to the `energies` of a reply, and gives it apart too. False when out of
 * memory. */
bool pcm_add_nonelectrostatic(const pcm_operator *p, size_t batch, double *energies, reply *out);

/* The mean potential on each triangle from that at the points, and the transpose: the charges at
 * the points from the triangles'. */
void pcm_to_triangles(const pcm_operator *p, const double *potential, double *means);
void pcm_to_points(const pcm_operator *p, const double *on_triangles, double *charges);

bool pcm_build(construction *c, error *err);

operation pcm_solve;

operation pcm_reaction_potential;

operation pcm_gradient;

operation pcm_cosmo_file;

/* Saves the term with its gradient, and records its energy. */
bool smd_build(construction *c, error *err);
