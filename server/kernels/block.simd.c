#include "server/kernels/block.h"

#include "server/kernels/simd.h"

/* Tiles fill the registers: 32 with AVX-512, otherwise 16. */
#if LANES == 8
enum { WIDEST = 4, ROWS_OF_2 = 8, ROWS_OF_WIDEST = 6 };
#else
enum { WIDEST = 3, ROWS_OF_2 = 6, ROWS_OF_WIDEST = 4 };
#endif
enum { TALLEST = 8 };

typedef struct {
    int k, last_lanes;
    block_view a;
    const double *b;
    double *c;
    ptrdiff_t b_step, c_step;
    block_mode mode;
} product;

ALWAYS_INLINE void store_result(const product *p, double *to, vec sum, int lanes) {
    if (p->mode != BLOCK_SET)
        sum = vec_load_some(to, lanes) + (p->mode == BLOCK_ADD ? sum : -sum);
    vec_store_some(to, sum, lanes);
}

ALWAYS_INLINE void tile(const product *p, int first, const int rows, const int width) {
    vec sum[TALLEST][WIDEST];
    UNROLLED
    for (int i = 0; i < rows; i++) {
        UNROLLED
        for (int j = 0; j < width; j++)
            sum[i][j] = (vec){0};
    }
    const double *a = p->a.data + first * p->a.row_step, *b = p->b;
    for (int l = 0; l < p->k; l++, a += p->a.column_step, b += p->b_step) {
        vec row[WIDEST];
        UNROLLED
        for (int j = 0; j < width; j++) {
            row[j] = j < width - 1 ? vec_load(b + j * LANES)
                                   : vec_load_some(b + j * LANES, p->last_lanes);
        }
        UNROLLED
        for (int i = 0; i < rows; i++) {
            vec factor = vec_all(a[i * p->a.row_step]);
            UNROLLED
            for (int j = 0; j < width; j++)
                sum[i][j] = vec_fma(factor, row[j], sum[i][j]);
        }
    }
    UNROLLED
    for (int i = 0; i < rows; i++) {
        UNROLLED
        for (int j = 0; j < width; j++) {
            store_result(p, p->c + (first + i) * p->c_step + j * LANES, sum[i][j],
                         j < width - 1 ? LANES : p->last_lanes);
        }
    }
}

ALWAYS_INLINE void strip(const product *p, int m, const int rows, const int width) {
    int i = 0;
    for (; i + rows <= m; i += rows)
        tile(p, i, rows, width);
    if (rows > 4 && i + 4 <= m) {
        tile(p, i, 4, width);
        i += 4;
    }
    if (i + 3 == m)
        tile(p, i, 3, width);
    else if (i + 2 == m)
        tile(p, i, 2, width);
    else if (i + 1 == m)
        tile(p, i, 1, width);
}

SIMD_FUNCTION(block_product,
              (int m, int n, int k, block_view a, const double *b, ptrdiff_t b_step, double *c,
               ptrdiff_t c_step, block_mode mode),
              (m, n, k, a, b, b_step, c, c_step, mode)) {
    for (int j = 0; j < n; j += WIDEST * LANES) {
        int columns = n - j < WIDEST * LANES ? n - j : WIDEST * LANES;
        int width = (columns + LANES - 1) / LANES;
        product p = {k, columns - (width - 1) * LANES, a, b + j, c + j, b_step, c_step, mode};
        if (width == 1)
            strip(&p, m, TALLEST, 1);
        else if (width == 2)
            strip(&p, m, ROWS_OF_2, 2);
        else if (width == WIDEST)
            strip(&p, m, ROWS_OF_WIDEST, WIDEST);
        else
            strip(&p, m, ROWS_OF_WIDEST, 3);
    }
}
