#include "server/algebra/blas/blas.h"

#include "server/algebra/blas/routines.h"
#include "server/algebra/simd_level.h"

char *openblas_get_corename(void);
void openblas_set_num_threads(int count);

const char *blas_kernel_name(void) {
    return openblas_get_corename();
}

/* True if the variable had another value. */
static bool change(const char *name, const char *value) {
    const char *old = getenv(name);
    return (!old || strcmp(old, value) != 0) && setenv(name, value, 1) == 0;
}

void blas_prepare(char **argv) {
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
    double l[N * N], a[N * N], worst = 0;
    for (int j = 0; j < N; j++)
        for (int i = 0; i < N; i++)
            l[j * N + i] = i < j ? 0 : 1.0 / (1 + (i - j) * (j + 1));
    const int n = N;
    dgemm_("N", "T", &n, &n, &n, &(double){1}, l, &n, l, &n, &(double){0}, a, &n);
    const bool definite = tiled_cholesky(a, n, 1);
    for (int j = 0; j < N; j++)
        for (int i = j; i < N; i++)
            worst += fabs(a[j * N + i] - l[j * N + i]);
    return (definite && worst < 1e-8) ||
           FAIL(err, ERROR_SYSTEM,
                "OpenBLAS computes wrong results with its %s kernel; set OPENBLAS_CORETYPE to "
                "another, such as Haswell",
                blas_kernel_name());
}
