#include "server/factor/triangular.h"

#include "common/numbers.h"
#include "server/kernels/block.h"
#include "server/kernels/simd.h"

enum {
    PANEL_VECTORS = PANEL_WIDTH / LANES,
    /* A wide solve copies tiles of this size between the scattered rows and a dense product. */
    TILE_ROWS = 48,
    TILE_COLUMNS = 64,
    CHAINS = 8,
    /* Numbers to read ahead, across the page ends where the processor's own prefetch stops. */
    READ_AHEAD = 768
};

typedef struct {
    int width;
    int64_t height;
    const double *diagonal, *below;
    const int32_t *rows;
    double *own; /* the rows of x at the panel's columns */
} slice;

ALWAYS_INLINE slice slice_of(const triangular *l, int32_t index, double *x, int width) {
    const panel *p = &l->panels[index];
    const double *values = l->values + p->values;
    return (slice){p->width,
                   p->height,
                   values,
                   values + p->width * p->width,
                   l->rows + p->rows,
                   x + (size_t)p->first * (size_t)width};
}

/* One or two right-hand sides: the vectors run along a row of the panel. */

ALWAYS_INLINE vec row_part(const double *row, int part, const int parts, int width) {
    __builtin_prefetch(row + part * LANES + READ_AHEAD);
    return part < parts - 1 ? vec_load(row + part * LANES)
                            : vec_load_some(row + part * LANES, width - part * LANES);
}

ALWAYS_INLINE void narrow_forward(slice s, double *x, const int sides, const int parts) {
    double solved[2][PANEL_WIDTH] = {{0}};
    for (int i = 0; i < s.width; i++)
        UNROLLED
    for (int k = 0; k < sides; k++) {
        const double *row = s.diagonal + i * s.width;
        double sum = s.own[i * sides + k];
        for (int j = 0; j < i; j++)
            sum -= row[j] * solved[k][j];
        s.own[i * sides + k] = solved[k][i] = sum * (1 / row[i]);
    }
    vec known[2][PANEL_VECTORS];
    UNROLLED
    for (int k = 0; k < sides; k++) {
        UNROLLED
        for (int p = 0; p < parts; p++)
            known[k][p] = vec_load(solved[k] + p * LANES);
    }
    for (int64_t r = 0; r < s.height; r++, s.below += s.width) {
        vec sum[2] = {{0}, {0}};
        UNROLLED
        for (int p = 0; p < parts; p++) {
            vec entries = row_part(s.below, p, parts, s.width);
            UNROLLED
            for (int k = 0; k < sides; k++)
                sum[k] += entries * known[k][p];
        }
        UNROLLED
        for (int k = 0; k < sides; k++)
            x[(size_t)s.rows[r] * sides + k] -= vec_sum(sum[k]);
    }
}

ALWAYS_INLINE void narrow_backward(slice s, const double *x, const int sides, const int parts) {
    vec sum[2][PANEL_VECTORS];
    UNROLLED
    for (int k = 0; k < sides; k++) {
        UNROLLED
        for (int p = 0; p < parts; p++)
            sum[k][p] = (vec){0};
    }
    /* From the last row up, so that the whole pass is one descending stream. */
    for (int64_t r = s.height - 1; r >= 0; r--)
        UNROLLED
    for (int p = 0; p < parts; p++) {
        const double *at = s.below + r * s.width + p * LANES;
        __builtin_prefetch(at - READ_AHEAD);
        vec entries = p < parts - 1 ? vec_load(at) : vec_load_some(at, s.width - p * LANES);
        UNROLLED
        for (int k = 0; k < sides; k++) {
            sum[k][p] += entries * x[(size_t)s.rows[r] * sides + k];
        }
    }
    double known[2][PANEL_WIDTH];
    UNROLLED
    for (int k = 0; k < sides; k++) {
        UNROLLED
        for (int p = 0; p < parts; p++)
            vec_store(known[k] + p * LANES, sum[k][p]);
    }
    for (int i = s.width - 1; i >= 0; i--)
        UNROLLED
    for (int k = 0; k < sides; k++) {
        const double *row = s.diagonal + i * s.width;
        double solved = (s.own[i * sides + k] - known[k][i]) * (1 / row[i]);
        s.own[i * sides + k] = solved;
        for (int j = 0; j < i; j++)
            known[k][j] += row[j] * solved;
    }
}

ALWAYS_INLINE void narrow_panel(slice s, double *x, const int sides, const bool forward) {
    int needed = (s.width + LANES - 1) / LANES;
    UNROLLED
    for (int parts = 1; parts <= PANEL_VECTORS; parts++) {
        if (parts == needed && forward)
            narrow_forward(s, x, sides, parts);
        else if (parts == needed)
            narrow_backward(s, x, sides, parts);
    }
}

/* More right-hand sides: the vectors run across them. */

ALWAYS_INLINE void prefetch_tile(slice s, int64_t first_row) {
    for (int at = 0; at < TILE_ROWS * s.width; at += 8)
        __builtin_prefetch(s.below + first_row * s.width + at, 0, 2);
}

/* Adds sign * (the rows below) * own to the rows of x that they belong to. */
static void spread(slice s, double *x, int width, double sign) {
    double tile[TILE_ROWS * TILE_COLUMNS];
    for (int64_t r = 0; r < s.height; r += TILE_ROWS)
        for (int c = 0; c < width; c += TILE_COLUMNS) {
            int rows = (int)MIN(TILE_ROWS, s.height - r), columns = MIN(TILE_COLUMNS, width - c);
            int step = (columns + LANES - 1) / LANES * LANES;
            prefetch_tile(s, r + TILE_ROWS);
            block_product(rows, columns, s.width, by_rows(s.below + r * s.width, s.width),
                          s.own + c, width, tile, step, BLOCK_SET);
            for (int i = 0; i < rows; i++) {
                double *to = x + (size_t)s.rows[r + i] * (size_t)width + c;
                for (int j = 0; j < columns; j += LANES)
                    vec_store_some(to + j,
                                   vec_load_some(to + j, columns - j) +
                                       sign * vec_load_some(tile + i * step + j, columns - j),
                                   columns - j);
            }
        }
}

/* `spread` for one column, with each sum in block_product's order and so the same to the bit.
 * Several rows at once hide the latency of those sums. */
ALWAYS_INLINE void spread_rows(slice s, double *x, int64_t first, const int count) {
    const double *row = s.below + first * s.width;
    double sum[CHAINS] = {0};
    for (int j = 0; j < s.width; j++) {
        __builtin_prefetch(row + j * count + READ_AHEAD);
        UNROLLED
        for (int i = 0; i < count; i++)
            sum[i] = lane_fma(row[i * s.width + j], s.own[j], sum[i]);
    }
    UNROLLED
    for (int i = 0; i < count; i++)
        x[s.rows[first + i]] += sum[i];
}

static void spread_column(slice s, double *x) {
    int64_t r = 0;
    for (; r + CHAINS <= s.height; r += CHAINS)
        spread_rows(s, x, r, CHAINS);
    for (; r < s.height; r++)
        spread_rows(s, x, r, 1);
}

/* Subtracts (the rows below)' * x from own. */
static void collect(slice s, const double *x, int width) {
    double tile[TILE_ROWS * TILE_COLUMNS];
    for (int64_t r = 0; r < s.height; r += TILE_ROWS)
        for (int c = 0; c < width; c += TILE_COLUMNS) {
            int rows = (int)MIN(TILE_ROWS, s.height - r), columns = MIN(TILE_COLUMNS, width - c);
            int step = (columns + LANES - 1) / LANES * LANES;
            prefetch_tile(s, r + TILE_ROWS);
            for (int i = 0; i < rows; i++) {
                const double *from = x + (size_t)s.rows[r + i] * (size_t)width + c;
                for (int j = 0; j < columns; j += LANES)
                    vec_store(tile + i * step + j, vec_load_some(from + j, columns - j));
            }
            block_product(s.width, columns, rows,
                          transposed(by_rows(s.below + r * s.width, s.width)), tile, step,
                          s.own + c, width, BLOCK_SUBTRACT);
        }
}

/* Row i of own becomes (itself - sum over j in [from, to) of d(i, j) * row j) / d(i, i). */
ALWAYS_INLINE void substitute(slice s, block_view d, int i, int from, int to, int width) {
    double *row = s.own + (size_t)i * (size_t)width, inverse = 1 / block_at(d, i, i);
    block_product(1, width, to - from, block_from(d, i, from), s.own + (size_t)from * (size_t)width,
                  width, row, width, BLOCK_SUBTRACT);
    for (int j = 0; j < width; j += LANES)
        vec_store_some(row + j, inverse * vec_load_some(row + j, width - j), width - j);
}

SIMD_FUNCTION(triangular_forward, (const triangular *l, double *x, int width), (l, x, width)) {
    for (int32_t p = 0; p < l->panel_count; p++) {
        slice s = slice_of(l, p, x, width);
        if (width == 1) {
            narrow_panel(s, x, 1, true);
        } else if (width == 2) {
            narrow_panel(s, x, 2, true);
        } else {
            for (int i = 0; i < s.width; i++)
                substitute(s, by_rows(s.diagonal, s.width), i, 0, i, width);
            spread(s, x, width, -1);
        }
    }
}

SIMD_FUNCTION(triangular_backward, (const triangular *l, double *x, int width), (l, x, width)) {
    for (int32_t p = l->panel_count - 1; p >= 0; p--) {
        slice s = slice_of(l, p, x, width);
        if (width == 1) {
            narrow_panel(s, x, 1, false);
        } else if (width == 2) {
            narrow_panel(s, x, 2, false);
        } else {
            collect(s, x, width);
            for (int i = s.width - 1; i >= 0; i--)
                substitute(s, transposed(by_rows(s.diagonal, s.width)), i, i + 1, s.width, width);
        }
    }
}

SIMD_FUNCTION(triangular_multiply, (const triangular *l, double *x, int width), (l, x, width)) {
    double tile[PANEL_WIDTH * TILE_COLUMNS];
    for (int32_t p = l->panel_count - 1; p >= 0; p--) {
        slice s = slice_of(l, p, x, width);
        if (width == 1)
            spread_column(s, x);
        else
            spread(s, x, width, 1);
        for (int c = 0; c < width; c += TILE_COLUMNS) {
            int columns = MIN(TILE_COLUMNS, width - c);
            block_product(s.width, columns, s.width, by_rows(s.diagonal, s.width), s.own + c, width,
                          tile, columns, BLOCK_SET);
            for (int i = 0; i < s.width; i++)
                memcpy(s.own + (size_t)i * (size_t)width + c, tile + i * columns,
                       (size_t)columns * sizeof *tile);
        }
    }
}
