/* UMFPACK and the dense factorisations reach the BLAS through these Fortran names, and the dynamic
 * linker gives them the program's own. Each cuts a large call into tiles for OpenBLAS's C
 * interface. The tiles depend on the sizes alone; OpenBLAS's own threads would make the rounding
 * depend on their number. */
#pragma once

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
