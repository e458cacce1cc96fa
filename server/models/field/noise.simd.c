#include "server/models/field/noise.h"

#include <Random123/philox.h>

#include "server/algebra/simd.h"

/* Philox4x32-10, keyed by the seed and counting pairs and samples, gives two uniform numbers of 53
 * bits. Box and Muller's transform makes rows 2 pair and 2 pair + 1 of them. */
SIMD_FUNCTION(fill_noise,
              (uint64_t seed, uint64_t first, size_t from, size_t count, int width, double *out),
              (seed, first, from, count, width, out)) {
    const philox4x32_key_t key = {{(uint32_t)seed, (uint32_t)(seed >> 32)}};
    const size_t step = (size_t)width, end = from + count;
    for (size_t pair = from / 2; 2 * pair < end; pair += LANES)
        for (size_t k = 0; k < step; k++) {
            vec uniform[2];
            for (int lane = 0; lane < LANES; lane++) {
                philox4x32_ctr_t bits = philox4x32(
                    ((philox4x32_ctr_t){{(uint32_t)(pair + (size_t)lane), 0, (uint32_t)(first + k),
                                         (uint32_t)((first + k) >> 32)}}),
                    key);
                for (int i = 0; i < 2; i++)
                    uniform[i][lane] =
                        (double)((int64_t)bits.v[2 * i] << 21 | bits.v[2 * i + 1] >> 11);
            }
            vec radius = vec_sqrt(-2 * vec_log((uniform[0] + 1) * 0x1p-53));
            vec angle = uniform[1] * (2 * M_PI * 0x1p-53);
            vec normal[2] = {radius * vec_cos(angle), radius * vec_sin(angle)};
            for (size_t i = 2 * pair < from; i < 2 * (size_t)LANES && 2 * pair + i < end; i++)
                out[(2 * pair + i - from) * step + k] = normal[i % 2][i / 2];
        }
}
