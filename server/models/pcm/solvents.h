/* Finding a solvent by any of its names, and listing them all. */
#pragma once

#include <jansson.h>

/* As Marenich, Cramer and Truhlar name them: the refractive index, the acidity and basicity of
 * hydrogen bonds, the surface tension in cal / (mol A^2), and the shares of the heavy atoms that
 * are aromatic carbons, and F, Cl or Br. */
typedef struct {
    double epsilon, n, alpha, beta, gamma, phi, psi;
} smd_descriptors;

typedef struct {
    char name[64];
    char aliases[128]; /* abbreviations and formulas, parted by | */
    double epsilon;    /* static */
    double optical;    /* the square of the refractive index */
    const char *source;
    smd_descriptors smd; /* all 0 if it has none */
} solvent;

const solvent *solvent_water(void);

/* Letter case, spaces and punctuation do not matter. NULL if unknown; `closest` may then be a
 * guess. */
const solvent *solvent_named(const char *name, const char **closest);

/* The plain solvent for a name such as CDCl3 or DMSO-d6, or NULL. */
const solvent *solvent_of_isotopologue(const char *name);

/* The list of GET /v1/solvents, or NULL. */
json_t *solvents_describe(void);
