/* The passes over a factor for one or two vectors. */
#include "common/numbers.h"
#include "server/algebra/simd.h"
#include "server/factor/panels.h"

enum {
    STRIP_VECTORS = STRIP / LANES,
    CACHE_LINE = 64,
    READ_AHEAD = 16384 /* bytes */
};

typedef enum { FORWARD, BACKWARD, MULTIPLY } pass;

/* A panel in a pass. Inlining makes a version for each `kind`, `single` and `sides`. */
typedef struct {
    pass kind;
    bool single;
    int sides, width;
    const char *values;
    const int32_t *rows;
    ptrdiff_t ahead;     /* in bytes, to what is fetched meanwhile; 0 for the plain stream */
    double *x, *own;     /* all rows, and those at the panel's columns */
    const double *known; /* what the columns are multiplied by */
} slice;

ALWAYS_INLINE ptrdiff_t number_size(slice s) {
    return s.single ? sizeof(float) : sizeof(double);
}

/* In the diagonal block, or anywhere in a panel of one column. */
ALWAYS_INLINE double entry_at(slice s, int row, int column) {
    int at = column * s.width + row;
    return s.single ? ((const float *)s.values)[at] : ((const double *)s.values)[at];
}

/* With one side, the processor's own prefetch measures faster. */
ALWAYS_INLINE void read_ahead(slice s, const char *at) {
    if (s.ahead)
        __builtin_prefetch(at + s.ahead, 0, 2);
    else if (s.sides > 1)
        __builtin_prefetch(at + (s.kind == BACKWARD ? -READ_AHEAD : READ_AHEAD), 0, 1);
}

/* One vector of a column of the block that has `height` rows from `first` on. */
ALWAYS_INLINE vec entries(slice s, int64_t first, int height, int column, int part) {
    const char *at = s.values + (first * s.width + column * height + part * LANES) * number_size(s);
    int count = height - part * LANES;
    if (part * LANES * number_size(s) % CACHE_LINE == 0)
        read_ahead(s, at);
    return s.single          ? vec_load_floats((const float *)at, count)
           : height == STRIP ? vec_load((const double *)at)
                             : vec_load_some((const double *)at, count);
}

/* Such a block times known. Each sum runs from left to right. */
ALWAYS_INLINE void block_times_known(slice s, int64_t first, int height, double out[][STRIP]) {
    vec sums[NARROW_WIDTH][STRIP_VECTORS];
    UNROLLED
    for (int part = 0; part < STRIP_VECTORS; part++)
        sums[0][part] = sums[1][part] = (vec){0};
    for (int j = 0; j < s.width; j++) {
        UNROLLED
        for (int part = 0; part < STRIP_VECTORS; part++) {
            if (part * LANES >= height)
                continue;
            vec column = entries(s, first, height, j, part);
            UNROLLED
            for (int k = 0; k < s.sides; k++)
                sums[k][part] = vec_fma(column, vec_all(s.known[j * s.sides + k]), sums[k][part]);
        }
    }
    UNROLLED
    for (int k = 0; k < s.sides; k++) {
        UNROLLED
        for (int part = 0; part < STRIP_VECTORS; part++)
            vec_store(out[k] + part * LANES, sums[k][part]);
    }
}

/* Whether a strip is full, and its rows follow each other. */
ALWAYS_INLINE bool is_run(slice s, int64_t first, int height) {
    return height == STRIP && s.rows[first + STRIP - 1] - s.rows[first] == STRIP - 1;
}

ALWAYS_INLINE void spread(slice s, int64_t first, int height) {
    double products[NARROW_WIDTH][STRIP];
    block_times_known(s, s.width + first, height, products);
    if (s.sides == 1 && is_run(s, first, height)) {
        double *run = s.x + s.rows[first];
        UNROLLED
        for (int at = 0; at < STRIP; at += LANES) {
            vec product = vec_load(products[0] + at);
            vec_store(run + at, vec_load(run + at) + (s.kind == FORWARD ? -product : product));
        }
        return;
    }
    _Pragma("GCC unroll 4") for (int i = 0; i < height; i++) {
        double *row = s.x + (size_t)s.rows[first + i] * s.sides;
        UNROLLED
        for (int k = 0; k < s.sides; k++)
            row[k] += s.kind == FORWARD ? -products[k][i] : products[k][i];
    }
}

/* The sum of the lanes of sums[j] gains the product of column j of a strip with x. */
ALWAYS_INLINE void collect(slice s, int64_t first, int height, vec sums[][NARROW_WIDTH]) {
    vec known[NARROW_WIDTH][STRIP_VECTORS];
    UNROLLED
    for (int part = 0; part < STRIP_VECTORS; part++) {
        known[0][part] = known[1][part] = (vec){0};
        if (part * LANES >= height)
            continue;
        UNROLLED
        for (int k = 0; k < s.sides; k++)
            known[k][part] = s.sides == 1 && is_run(s, first, height)
                                 ? vec_load(s.x + s.rows[first] + part * LANES)
                                 : vec_gather(s.x + k, s.rows + first + part * LANES, s.sides,
                                              height - part * LANES);
    }
    for (int j = s.width - 1; j >= 0; j--) {
        vec sum[NARROW_WIDTH] = {sums[j][0], sums[j][s.sides - 1]};
        UNROLLED
        for (int part = STRIP_VECTORS - 1; part >= 0; part--) {
            if (part * LANES >= height)
                continue;
            vec column = entries(s, s.width + first, height, j, part);
            UNROLLED
            for (int k = 0; k < s.sides; k++)
                sum[k] += column * known[k][part];
        }
        UNROLLED
        for (int k = 0; k < s.sides; k++)
            sums[j][k] = sum[k];
    }
}

/* Solves with the diagonal block, or backwards with its transpose. */
ALWAYS_INLINE void substitute(slice s) {
    const bool forward = s.kind == FORWARD;
    for (int step = 0; step < s.width; step++) {
        int j = forward ? step : s.width - 1 - step;
        for (ptrdiff_t at = 0; at < s.width * number_size(s); at += CACHE_LINE)
            read_ahead(s, s.values + j * s.width * number_size(s) + at);
        double inverse = 1 / entry_at(s, j, j), known[NARROW_WIDTH];
        UNROLLED
        for (int k = 0; k < s.sides; k++)
            known[k] = s.own[j * s.sides + k] *= inverse;
        for (int i = forward ? j + 1 : j - 1; i >= 0 && i < s.width; i += forward ? 1 : -1) {
            double entry = forward ? entry_at(s, i, j) : entry_at(s, j, i);
            UNROLLED
            for (int k = 0; k < s.sides; k++)
                s.own[i * s.sides + k] -= entry * known[k];
        }
    }
}

ALWAYS_INLINE void visit_strip(slice s, int64_t first, int height, vec sums[][NARROW_WIDTH]) {
    if (s.kind == BACKWARD)
        collect(s, first, height, sums);
    else
        spread(s, first, height);
}

/* In the direction of the pass, so that all of it is one stream. */
ALWAYS_INLINE void visit_strips(slice s, int64_t height, vec sums[][NARROW_WIDTH]) {
    int64_t whole = height / STRIP * STRIP;
    if (s.kind == BACKWARD && whole < height)
        visit_strip(s, whole, (int)(height % STRIP), sums);
    for (int64_t row = 0; row < whole; row += STRIP)
        visit_strip(s, s.kind == BACKWARD ? whole - STRIP - row : row, STRIP, sums);
    if (s.kind != BACKWARD && whole < height)
        visit_strip(s, whole, (int)(height % STRIP), sums);
}

ALWAYS_INLINE void visit_panel(slice s, int64_t height) {
    vec sums[PANEL_WIDTH][NARROW_WIDTH];
    if (s.kind == FORWARD) {
        substitute(s);
    } else if (s.kind == MULTIPLY) {
        double products[NARROW_WIDTH][STRIP];
        block_times_known(s, 0, s.width, products);
        for (int i = 0; i < s.width; i++)
            s.own[i] += products[0][i];
    }
    for (int j = 0; s.kind == BACKWARD && j < s.width; j++)
        sums[j][0] = sums[j][s.sides - 1] = (vec){0};
    visit_strips(s, height, sums);
    if (s.kind == BACKWARD) {
        for (int at = 0; at < s.width * s.sides; at++)
            s.own[at] -= vec_sum(sums[at / s.sides][at % s.sides]);
        substitute(s);
    }
}

/* Most panels are one short column, whose values follow each other. */
ALWAYS_INLINE void visit_column(slice s, int64_t height) {
    read_ahead(s, s.values);
    double diagonal = entry_at(s, 0, 0), inverse = 1 / diagonal, own[NARROW_WIDTH];
    UNROLLED
    for (int k = 0; k < s.sides; k++)
        own[k] = s.kind == FORWARD ? s.known[k] * inverse : s.known[k];
    for (int i = 0; i < height; i++) {
        double entry = entry_at(s, i + 1, 0), *row = s.x + (size_t)s.rows[i] * s.sides;
        UNROLLED
        for (int k = 0; k < s.sides; k++)
            if (s.kind == BACKWARD)
                own[k] -= entry * row[k];
            else if (s.kind == FORWARD)
                row[k] -= entry * own[k];
            else
                row[k] += lane_fma(entry, own[k], 0);
    }
    UNROLLED
    for (int k = 0; k < s.sides; k++)
        s.own[k] = s.kind == FORWARD    ? own[k]
                   : s.kind == BACKWARD ? own[k] * inverse
                                        : s.own[k] + lane_fma(diagonal, own[k], 0);
}

/* A lane skips the other's panels, which the processor cannot foresee. It reads two of its own
 * ahead. */
ALWAYS_INLINE ptrdiff_t distance_ahead(const triangular *l, slice s, int32_t index) {
    const int32_t step = s.kind == BACKWARD ? -1 : 1, furthest = 64;
    int32_t later = index;
    for (int found = 0; found < 2 && abs(later - index) < furthest;
         found += l->lanes[later] == l->lanes[index])
        if ((later += step) < 0 || later == l->panel_count)
            return 0;
    __builtin_prefetch(l->rows + l->panels[later].rows, 0, 2);
    return (l->panels[later].values - l->panels[index].values) * number_size(s);
}

ALWAYS_INLINE void visit_all(const triangular *l, slice s, lane_pass part, double *apart) {
    double *x = s.x;
    const double *known = s.kind == MULTIPLY ? s.known : x;
    for (int32_t i = part.first; i < part.end; i++) {
        int32_t index = s.kind == BACKWARD ? part.first + part.end - 1 - i : i;
        if (part.lane != BOTH_LANES && l->lanes[index] != part.lane)
            continue;
        if (s.kind == FORWARD && apart)
            s.x = l->lanes[index] ? apart : x;
        const panel *p = &l->panels[index];
        s.ahead = part.lane == BOTH_LANES ? 0 : distance_ahead(l, s, index);
        size_t first = (size_t)p->first * s.sides;
        s.width = p->width;
        s.values = (const char *)l->values + p->values * number_size(s);
        s.rows = l->rows + p->rows;
        s.own = x + first;
        s.known = known + first;
        for (int at = 0; s.kind == FORWARD && apart && at < s.width * s.sides; at++)
            s.own[at] += apart[first + (size_t)at];
        if (s.width == 1 && p->height < STRIP)
            visit_column(s, p->height);
        else
            visit_panel(s, p->height);
    }
}

ALWAYS_INLINE void run(const triangular *l, slice s, lane_pass part, double *apart) {
    if (l->single)
        visit_all(l, (slice){s.kind, true, s.sides, .x = s.x, .known = s.known}, part, apart);
    else
        visit_all(l, (slice){s.kind, false, s.sides, .x = s.x, .known = s.known}, part, apart);
}

static void solve_part(const triangular *l, lane_pass part, double *x, double *apart, int width) {
    if (part.backward && width == 1)
        run(l, (slice){BACKWARD, .sides = 1, .x = x}, part, apart);
    else if (part.backward)
        run(l, (slice){BACKWARD, .sides = 2, .x = x}, part, apart);
    else if (width == 1)
        run(l, (slice){FORWARD, .sides = 1, .x = x}, part, apart);
    else
        run(l, (slice){FORWARD, .sides = 2, .x = x}, part, apart);
}

SIMD_FUNCTION(narrow_forward, (const triangular *l, double *x, int width), (l, x, width)) {
    solve_part(l, (lane_pass){.lane = BOTH_LANES, .end = l->panel_count}, x, NULL, width);
}

SIMD_FUNCTION(narrow_backward, (const triangular *l, double *x, int width), (l, x, width)) {
    solve_part(l, (lane_pass){.lane = BOTH_LANES, .end = l->panel_count, .backward = true}, x, NULL,
               width);
}

SIMD_FUNCTION(narrow_lane,
              (const triangular *l, lane_pass part, double *x, double *apart, int width),
              (l, part, x, apart, width)) {
    solve_part(l, part, x, apart, width);
}

SIMD_FUNCTION(narrow_multiply, (const triangular *l, const double *x, double *y), (l, x, y)) {
    run(l, (slice){MULTIPLY, .sides = 1, .x = y, .known = x},
        (lane_pass){.lane = BOTH_LANES, .end = l->panel_count}, NULL);
}
