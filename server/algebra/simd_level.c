#include "server/algebra/simd_level.h"

#include "common/standard.h"

const char *const SIMD_LEVEL_NAMES[] = {"portable", "avx2", "avx512"};

simd_level simd_supported_level(void) {
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return SIMD_PORTABLE;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                   __builtin_cpu_supports("avx512vl")
               ? SIMD_AVX512
               : SIMD_AVX2;
#else
    return SIMD_PORTABLE;
#endif
}

simd_level simd_chosen_level(void) {
    static atomic_int chosen = -1;
    int level = atomic_load_explicit(&chosen, memory_order_relaxed);
    if (level < 0) {
        const char *wanted = getenv("WAVECUT_SIMD");
        level = (int)simd_supported_level();
        for (int lower = 0; wanted && lower < level; lower++)
            if (strcmp(wanted, SIMD_LEVEL_NAMES[lower]) == 0)
                level = lower;
        atomic_store_explicit(&chosen, level, memory_order_relaxed);
    }
    return (simd_level)level;
}
