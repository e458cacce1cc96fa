/* Relative permittivities of common solvents near 25 degrees Celsius. */
#pragma once

#include <jansson.h>

typedef struct {
    const char *name, *alias;
    double epsilon; /* static */
    double optical; /* the square of the refractive index */
} solvent;

/* Letter case, spaces and punctuation do not matter. NULL if unknown; `closest` may then be a
 * guess. */
const solvent *solvent_named(const char *name, const char **closest);

/* [{"name", "alias", "epsilon", "epsilon_optical"}, ...], or NULL. */
json_t *solvents_describe(void);
