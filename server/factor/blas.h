/* Makes OpenBLAS and CHOLMOD behave. They read their settings from the environment before main. */
#pragma once

#include "common/error.h"

/* Call first in main. Runs the program again, with the same arguments, if the environment has to
 * change: one thread inside each library, because wavecut threads around them, and a kernel that
 * suits the processor when OpenBLAS takes it for a Prescott and the user chose none. */
void blas_prepare(char **argv);

/* Multiplies and factors a small matrix, and checks the results. */
bool blas_self_check(error *err);

const char *blas_kernel_name(void);

/* The LAPACK routines in use. Matrices are stored by columns. */
void dpotrf_(const char *triangle, const int *n, double *a, const int *step, int *info);
