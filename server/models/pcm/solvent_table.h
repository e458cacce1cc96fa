/* Relative permittivities of solvents near 25 degrees Celsius. */
#pragma once

#include <stddef.h>

typedef struct {
    const char *name;
    const char *aliases; /* abbreviations and formulas, parted by | */
    double epsilon;      /* static */
    double optical;      /* the square of the refractive index */
    const char *source;
} solvent;

enum { SOLVENT_COUNT = 180 };
extern const solvent SOLVENTS[SOLVENT_COUNT];
