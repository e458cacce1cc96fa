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

/* Call before any thread uses the library. */
bool blas_reserve_room(error *err);
