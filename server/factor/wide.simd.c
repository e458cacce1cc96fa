/* The passes over a factor for a batch of vectors. */
#include "common/numbers.h"
#include "server/algebra/block.h"
#include "server/algebra/block_tiles.h"
#include "server/factor/panels.h"

typedef struct {
    const triangular *l;
    const panel *p;
    double *x, *own; /* all rows, and those at the panel's columns */
    int width;
    double *converted; /* room for a strip */
} slice;

ALWAYS_INLINE slice slice_of(const triangular *l, int32_t index, double *x, int width,
                             double *converted) {
    const panel *p = &l->panels[index];
    return (slice){l, p, x, x + (size_t)p->first * (size_t)width, width, converted};
}

/* The diagonal block or a strip, as doubles. The next is fetched meanwhile. */
static block_view rows_of(slice s, int64_t first, int count) {
    int64_t at = s.p->values + first * s.p->width;
    int numbers = count * s.p->width;
    if (!s.l->single) {
        const double *values = (const double *)s.l->values + at;
        for (int i = 0; i < numbers; i += 8)
            __builtin_prefetch(values + numbers + i, 0, 2);
        return transposed(by_rows(values, count));
    }
    const float *values = (const float *)s.l->values + at;
    for (int i = 0; i < numbers; i += LANES) {
        __builtin_prefetch(values + numbers + i, 0, 2);
        vec_store(s.converted + i, vec_load_floats(values + i, numbers - i));
    }
    return transposed(by_rows(s.converted, count));
}

/* Adds (the rows below) * known to the rows of x that they belong to, or subtracts it. */
static void spread(slice s, const double *known, block_mode mode) {
    for (int64_t r = 0; r < s.p->height; r += STRIP) {
        int rows = strip_height(s.p, r);
        run_product((product){s.p->width, rows_of(s, s.p->width + r, rows), known, s.x, s.width,
                              s.width, mode, .c_rows = s.l->rows + s.p->rows + r},
                    rows, s.width);
    }
}

/* Adds (the rows below)' * x to own, or subtracts it. */
static void collect(slice s, block_mode mode) {
    for (int64_t r = 0; r < s.p->height; r += STRIP) {
        int rows = strip_height(s.p, r);
        run_product((product){rows, transposed(rows_of(s, s.p->width + r, rows)), s.x, s.own,
                              s.width, s.width, mode, .b_rows = s.l->rows + s.p->rows + r},
                    s.p->width, s.width);
    }
}

/* Row i of own becomes (itself - sum over j in [from, to) of d(i, j) * row j) / d(i, i). */
ALWAYS_INLINE void substitute(slice s, block_view d, int i, int from, int to) {
    size_t step = (size_t)s.width;
    double *row = s.own + (size_t)i * step, inverse = 1 / block_at(d, i, i);
    if (from < to)
        block_product(1, s.width, to - from, block_from(d, i, from), s.own + (size_t)from * step,
                      s.width, row, s.width, BLOCK_SUBTRACT);
    for (int j = 0; j < s.width; j += LANES)
        vec_store_some(row + j, inverse * vec_load_some(row + j, s.width - j), s.width - j);
}

SIMD_FUNCTION(wide_forward, (const triangular *l, double *x, int width), (l, x, width)) {
    double converted[STRIP * PANEL_WIDTH];
    for (int32_t p = 0; p < l->panel_count; p++) {
        slice s = slice_of(l, p, x, width, converted);
        block_view diagonal = rows_of(s, 0, s.p->width);
        for (int i = 0; i < s.p->width; i++)
            substitute(s, diagonal, i, 0, i);
        spread(s, s.own, BLOCK_SUBTRACT);
    }
}

SIMD_FUNCTION(wide_backward, (const triangular *l, double *x, int width), (l, x, width)) {
    double converted[STRIP * PANEL_WIDTH];
    for (int32_t p = l->panel_count - 1; p >= 0; p--) {
        slice s = slice_of(l, p, x, width, converted);
        collect(s, BLOCK_SUBTRACT);
        block_view diagonal = transposed(rows_of(s, 0, s.p->width));
        for (int i = s.p->width - 1; i >= 0; i--)
            substitute(s, diagonal, i, i + 1, s.p->width);
    }
}

SIMD_FUNCTION(wide_multiply, (const triangular *l, const double *x, double *y, int width),
              (l, x, y, width)) {
    double converted[STRIP * PANEL_WIDTH];
    for (int32_t p = 0; p < l->panel_count; p++) {
        slice s = slice_of(l, p, y, width, converted);
        const double *known = x + (s.own - y);
        block_product(s.p->width, width, s.p->width, rows_of(s, 0, s.p->width), known, width, s.own,
                      width, BLOCK_ADD);
        spread(s, known, BLOCK_ADD);
    }
}

SIMD_FUNCTION(wide_multiply_transposed, (const triangular *l, double *x, int width),
              (l, x, width)) {
    double converted[STRIP * PANEL_WIDTH];
    for (int32_t p = 0; p < l->panel_count; p++) {
        slice s = slice_of(l, p, x, width, converted);
        block_view diagonal = transposed(rows_of(s, 0, s.p->width));
        for (int i = 0; i < s.p->width; i++) {
            double *row = s.own + (size_t)i * (size_t)width;
            block_product(1, width, s.p->width - i, block_from(diagonal, i, i), row, width, row,
                          width, BLOCK_SET);
        }
        collect(s, BLOCK_ADD);
    }
}
