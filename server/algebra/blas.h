/* Makes OpenBLAS behave. It reads its settings from the environment before main. */
#pragma once

#include "common/error.h"

/* Call first in main. Runs the program again, with the same arguments, if the environment has to
 * change: one thread inside the library, because wavecut threads around it, and a kernel that
 * suits the processor when OpenBLAS takes it for a Prescott and the user chose none. */
void blas_prepare(char **argv);

/* Multiplies and factors a small matrix, and checks the results. */
bool blas_self_check(error *err);

const char *blas_kernel_name(void);

/* How many threads the large BLAS calls of this thread may use; at first one. No result depends on
 * it. */
void blas_use_threads(int count);

/* The Fortran routines in use. Matrices are stored by columns. */
void dgemm_(const char *first, const char *second, const int *m, const int *n, const int *k,
            const double *alpha, const double *a, const int *a_step, const double *b,
            const int *b_step, const double *beta, double *c, const int *c_step);
void dsyrk_(const char *half, const char *form, const int *n, const int *k, const double *alpha,
            const double *a, const int *a_step, const double *beta, double *c, const int *c_step);
void dtrsm_(const char *side, const char *half, const char *form, const char *unit, const int *m,
            const int *n, const double *alpha, const double *a, const int *a_step, double *b,
            const int *b_step);
void dpotrf_(const char *triangle, const int *n, double *a, const int *step, int *info);
