/* Constants and small arithmetic that every part uses. Physical values are CODATA 2018. */
#pragma once

#include "common/standard.h"

#define BOHR_IN_ANGSTROM 0.529177210903
#define HARTREE_IN_KCAL_PER_MOL 627.509474
#define HARTREE_PER_KELVIN 3.166811563e-6
#define USUAL_TEMPERATURE 298.15 /* at which the solvents are listed */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
/* A list of strings that ends with NULL. */
#define NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

static inline double square(double x) {
    return x * x;
}

static inline double clamp(double x, double low, double high) {
    return x < low ? low : x > high ? high : x;
}

static inline double sum_of(const double *x, size_t n) {
    double even = 0, odd = n % 2 ? x[n - 1] : 0; /* two sums hide each other's latency */
    for (size_t i = 1; i < n; i += 2) {
        even += x[i - 1];
        odd += x[i];
    }
    return even + odd;
}

static inline double dot(const double *x, const double *y, size_t n) {
    double even = 0, odd = n % 2 ? x[n - 1] * y[n - 1] : 0;
    for (size_t i = 1; i < n; i += 2) {
        even += x[i - 1] * y[i - 1];
        odd += x[i] * y[i];
    }
    return even + odd;
}

/* x += factor * y */
static inline void add_multiple(double *x, double factor, const double *y, size_t count) {
    for (size_t i = 0; i < count; i++)
        x[i] += factor * y[i];
}

/* Scales `x` to length 1, unless it is zero. Returns the length that it had. */
static inline double normalise(double *x, size_t n) {
    double norm = 0;
    for (size_t i = 0; i < n; i++)
        norm += square(x[i]);
    norm = sqrt(norm);
    for (size_t i = 0; norm > 0 && i < n; i++)
        x[i] /= norm;
    return norm;
}

/* One over the Debye length, per angstrom, for mol/L and kelvin. */
static inline double debye_kappa(double ionic_strength, double epsilon, double temperature) {
    return 50.29037 *
           sqrt(ionic_strength / (epsilon * temperature)); /* sqrt(2000 N_A e^2 / (eps_0 k_B)) */
}
