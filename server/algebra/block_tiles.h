/* block_product for inlining into vector code, with rows that may be scattered. */
#pragma once

#include "server/algebra/block_view.h"
#include "server/algebra/simd.h"

/* Tiles fill the registers: 32 with AVX-512, otherwise 16. */
#if LANES == 8
enum { WIDEST = 4, ROWS_OF_2 = 8, ROWS_OF_WIDEST = 6 };
#else
enum { WIDEST = 3, ROWS_OF_2 = 6, ROWS_OF_WIDEST = 4 };
#endif
enum { TALLEST = 8 };

typedef struct {
    int k;
    block_view a;
    const double *b;
    double *c;
    ptrdiff_t b_step, c_step;
    block_mode mode;
    const int32_t *b_rows, *c_rows; /* optional: where each row is */
    int last_lanes;
} product;

ALWAYS_INLINE double *row_of_result(const product *p, int row) {
    return p->c + (p->c_rows ? p->c_rows[row] : row) * p->c_step;
}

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
        for (int j = 0; j < width; j++) {
            sum[i][j] = (vec){0};
            if (p->c_rows)
                __builtin_prefetch(row_of_result(p, first + i) + j * LANES);
        }
    }
    const double *a = p->a.data + first * p->a.row_step;
    for (int l = 0; l < p->k; l++, a += p->a.column_step) {
        const double *b = p->b + (p->b_rows ? p->b_rows[l] : l) * p->b_step;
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
            store_result(p, row_of_result(p, first + i) + j * LANES, sum[i][j],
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

ALWAYS_INLINE void run_product(product p, int m, int n) {
    for (int left = n; left > 0; left -= WIDEST * LANES) {
        int columns = left < WIDEST * LANES ? left : WIDEST * LANES;
        int width = (columns + LANES - 1) / LANES;
        p.last_lanes = columns - (width - 1) * LANES;
        if (width == 1)
            strip(&p, m, TALLEST, 1);
        else if (width == 2)
            strip(&p, m, ROWS_OF_2, 2);
        else if (width == WIDEST)
            strip(&p, m, ROWS_OF_WIDEST, WIDEST);
        else
            strip(&p, m, ROWS_OF_WIDEST, 3);
        p.b += columns;
        p.c += columns;
    }
}
