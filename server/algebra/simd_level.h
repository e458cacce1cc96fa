/* The instruction set that vector code runs on. */
#pragma once

typedef enum { SIMD_PORTABLE, SIMD_AVX2, SIMD_AVX512 } simd_level;

extern const char *const SIMD_LEVEL_NAMES[];

/* The best that the processor has. */
simd_level simd_supported_level(void);

/* The same, unless WAVECUT_SIMD names a lower one. */
simd_level simd_chosen_level(void);
