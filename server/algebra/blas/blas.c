#include "server/algebra/blas/blas.h"

#include <suitesparse/SuiteSparse_config.h>

#include "common/pool.h"
#include "server/algebra/blas/openblas.h"
#include "server/algebra/blas/tiled_blas.h"
#include "server/algebra/simd_level.h"

const char *blas_kernel_name(void) {
    return openblas_get_corename();
}

/* True if the variable had another value. */
static bool change(const char *name, const char *value) {
    const char *old = getenv(name);
    return (!old || strcmp(old, value) != 0) && setenv(name, value, 1) == 0;
}

void blas_prepare(char **argv) {
#if SUITESPARSE_MAIN_VERSION >= 7
    SuiteSparse_config_malloc_func_set(allocate_large);
#else
    SuiteSparse_config.malloc_func = allocate_large;
#endif
    bool changed = change("OPENBLAS_NUM_THREADS", "1");
    changed |= change("OMP_THREAD_LIMIT", "1");
    simd_level level = simd_supported_level();
    if (!getenv("OPENBLAS_CORETYPE") && level > SIMD_PORTABLE &&
        strcasecmp(blas_kernel_name(), "Prescott") == 0)
        changed |= change("OPENBLAS_CORETYPE", level == SIMD_AVX512 ? "SkylakeX" : "Haswell");
    char path[4096] = ""; /* the real name, which process lists show */
    if (changed && readlink("/proc/self/exe", path, sizeof path - 1) > 0)
        execv(path, argv);
    openblas_set_num_threads(1);
}

bool blas_self_check(error *err) {
    enum { N = 48 };
    if (!openblas()->dgemm || !openblas()->dsyrk || !openblas()->dtrsm)
        return FAIL(err, ERROR_SYSTEM,
                    "OpenBLAS was built without its C interface, which is needed");
    double l[N * N], a[N * N], worst = 0;
    for (int j = 0; j < N; j++)
        for (int i = 0; i < N; i++)
            l[j * N + i] = i < j ? 0 : 1.0 / (1 + (i - j) * (j + 1));
    openblas()->dgemm(BY_COLUMNS, AS_IS, TRANSPOSED, N, N, N, 1, l, N, l, N, 0, a, N);
    int info;
    dpotrf_("L", &(int){N}, a, &(int){N}, &info);
    for (int j = 0; j < N; j++)
        for (int i = j; i < N; i++)
            worst += fabs(a[j * N + i] - l[j * N + i]);
    return (info == 0 && worst < 1e-8) ||
           FAIL(err, ERROR_SYSTEM,
                "OpenBLAS computes wrong results with its %s kernel; set OPENBLAS_CORETYPE to "
                "another, such as Haswell",
                blas_kernel_name());
}
