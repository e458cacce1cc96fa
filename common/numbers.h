/* Constants and small arithmetic that every part uses. Physical values are CODATA 2018. */
#pragma once

#include <math.h>
#include <sys/param.h> /* MIN and MAX */

#define BOHR_IN_ANGSTROM 0.529177210903
#define HARTREE_IN_KCAL_PER_MOL 627.509474

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline double square(double x) {
    return x * x;
}

static inline double clamp(double x, double low, double high) {
    return x < low ? low : x > high ? high : x;
}
