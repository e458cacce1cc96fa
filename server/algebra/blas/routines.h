/* The routines of BLAS and LAPACK in use. Matrices are stored by columns. */
#pragma once

#include "common/standard.h"

/* dpotrf_ on the lower triangle; false if it is not definite. Threads share tiles that depend on
 * the size alone, since OpenBLAS's own threads would make the rounding depend on their number. */
bool tiled_cholesky(double *a, int size, int threads);

void dgemm_(const char *first, const char *second, const int *m, const int *n, const int *k,
            const double *alpha, const double *a, const int *a_step, const double *b,
            const int *b_step, const double *beta, double *c, const int *c_step);
void dsyrk_(const char *half, const char *form, const int *n, const int *k, const double *alpha,
            const double *a, const int *a_step, const double *beta, double *c, const int *c_step);
void dtrsm_(const char *side, const char *half, const char *form, const char *unit, const int *m,
            const int *n, const double *alpha, const double *a, const int *a_step, double *b,
            const int *b_step);
void dsyev_(const char *vectors, const char *triangle, const int *n, double *a, const int *step,
            double *values, double *work, const int *work_size, int *info);
void dsyevd_(const char *vectors, const char *triangle, const int *n, double *a, const int *step,
             double *values, double *work, const int *work_size, int *integer_work,
             const int *integer_work_size, int *info);
void dpotri_(const char *triangle, const int *n, double *a, const int *step, int *info);
void dpotrf_(const char *triangle, const int *n, double *a, const int *step, int *info);
void spotrf_(const char *triangle, const int *n, float *a, const int *step, int *info);
void sgetrf_(const int *m, const int *n, float *a, const int *step, int *pivots, int *info);
void dgetrf_(const int *m, const int *n, double *a, const int *step, int *pivots, int *info);
