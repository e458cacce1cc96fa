/* OpenBLAS's own C routines, whatever BLAS the system or LD_PRELOAD prefers. Those of BLIS and MKL
 * call the Fortran names, which are ours and would call them again without end. The system's
 * cblas.h may be theirs too, so it is not used. */
#pragma once

#include "common/standard.h"

/* As the CBLAS standard numbers them. */
enum { BY_COLUMNS = 102 };
typedef enum { AS_IS = 111, TRANSPOSED } blas_form;
typedef enum { UPPER_HALF = 121, LOWER_HALF } blas_half;
typedef enum { ANY_DIAGONAL = 131, UNIT_DIAGONAL } blas_diagonal;
typedef enum { FROM_LEFT = 141, FROM_RIGHT } blas_side;

typedef struct {
    void (*dgemm)(int layout, blas_form first, blas_form second, int m, int n, int k, double alpha,
                  const double *a, int a_step, const double *b, int b_step, double beta, double *c,
                  int c_step);
    void (*dsyrk)(int layout, blas_half half, blas_form form, int n, int k, double alpha,
                  const double *a, int a_step, double beta, double *c, int c_step);
    void (*dtrsm)(int layout, blas_side side, blas_half half, blas_form form,
                  blas_diagonal diagonal, int m, int n, double alpha, const double *a, int a_step,
                  double *b, int b_step);
} openblas_routines;

/* Those that were not found are NULL. */
const openblas_routines *openblas(void);

char *openblas_get_corename(void);
void openblas_set_num_threads(int count);
