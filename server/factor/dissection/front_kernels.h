/* The arithmetic of front.h, for a file that has first named the types `real` and `real_bits`, an
 * integer of the same size. */
#pragma once

#include "common/numbers.h"
#include "server/algebra/simd.h"
#include "server/factor/dissection/front.h"

enum {
    REALS = sizeof(vec) / sizeof(real),
    STRIP_VECTORS = STRIP / REALS,
    /* The sums of a tile take half the registers. */
    TILE_VECTORS = 2,
    TILE_COLUMNS = LANES == 8 ? 8 : 4,
    /* Columns per product: two strips of them fit the first cache. */
    DEPTH = 512 / sizeof(real)
};

typedef real reals __attribute__((vector_size(sizeof(vec)), may_alias));
typedef real_bits lane_numbers __attribute__((vector_size(sizeof(vec))));

typedef struct {
    int first, end; /* strips */
} band;

static band band_of(const front *f, int index) {
    int own = strips_for(f->width), later = index - bands_for(f->width);
    int first = later < 0 ? index * BAND_STRIPS : own + later * BAND_STRIPS;
    return (band){first, MIN(first + BAND_STRIPS, later < 0 ? own : own + strips_for(f->height))};
}

static real *pivots_of(const front *f, int side, int strip) {
    return (real *)f->pivots[side] + pivots_offset(f, strip);
}

static real *update_of(const front *f, int side, int strip) {
    return (real *)f->update[side] + update_offset(strip);
}

/* Of the rows of a strip, those that exist. */
static int rows_in(const front *f, int strip) {
    int own = strips_for(f->width);
    return MIN(STRIP, strip < own ? f->width - strip * STRIP : f->height - (strip - own) * STRIP);
}

/* Column j of `c` loses the sum over k of (column k of `a`) * (entry j of column k of `b`), for the
 * first TILE_COLUMNS j. */
ALWAYS_INLINE void subtract_tile(real *c, const real *a, const real *b, int depth) {
    for (int v = 0; v < STRIP_VECTORS; v += TILE_VECTORS) {
        reals sum[TILE_COLUMNS][TILE_VECTORS];
        UNROLLED
        for (int at = 0; at < TILE_COLUMNS * TILE_VECTORS; at++) {
            sum[at / TILE_VECTORS][at % TILE_VECTORS] = (reals){0};
            __builtin_prefetch((reals *)(c + at / TILE_VECTORS * STRIP) + v + at % TILE_VECTORS);
        }
        for (ptrdiff_t k = 0; k < (ptrdiff_t)depth * STRIP; k += STRIP) {
            const reals *column = (const reals *)(a + k) + v;
            UNROLLED
            for (int at = 0; at < TILE_COLUMNS * TILE_VECTORS; at++)
                sum[at / TILE_VECTORS][at % TILE_VECTORS] +=
                    column[at % TILE_VECTORS] * b[k + at / TILE_VECTORS];
        }
        UNROLLED
        for (int at = 0; at < TILE_COLUMNS * TILE_VECTORS; at++)
            ((reals *)(c + at / TILE_VECTORS * STRIP))[v + at % TILE_VECTORS] -=
                sum[at / TILE_VECTORS][at % TILE_VECTORS];
    }
}

static void subtract_columns(real *c, const real *a, const real *b, int columns, int depth) {
    for (int j = 0; j < columns; j += TILE_COLUMNS)
        subtract_tile(c + j * STRIP, a, b + j, depth);
}

/* Takes the products of the first `depth` columns of the factors from the entries between two
 * bands. */
static void subtract_products(const front *f, int side, band rows, band columns, int depth) {
    int own = strips_for(f->width), pieces = (depth + DEPTH - 1) / DEPTH,
        other = f->sides - 1 - side;
    for (int piece = 0; piece < pieces; piece++) {
        int from = (int)((int64_t)depth * piece / pieces);
        int to = (int)((int64_t)depth * (piece + 1) / pieces);
        for (int j = columns.first; j < columns.end; j++)
            for (int i = MAX(j, rows.first); i < rows.end; i++)
                subtract_columns(j < own ? pivots_of(f, side, i) + j * STRIP * STRIP
                                         : update_of(f, side, i - own) + (j - own) * STRIP * STRIP,
                                 pivots_of(f, side, i) + from * STRIP,
                                 pivots_of(f, other, j) + from * STRIP, rows_in(f, j), to - from);
    }
}

/* Finishes a column of the strip `x`, given the other side's strip `l` that has its pivot, or is
 * to get it if `diagonal`. The columns before `from` have been subtracted already. Entries above
 * the diagonal become meaningless. L and U each get the root of a pivot, and U its sign. */
ALWAYS_INLINE bool substitute(real *x, const real *l, int from, int column, bool diagonal, int side,
                              int sides) {
    int lane = column % STRIP, tile = column / TILE_COLUMNS * TILE_COLUMNS;
    reals *own = (reals *)(x + column * STRIP), rest[STRIP_VECTORS];
    if (column == tile && tile > from)
        subtract_columns(x + tile * STRIP, x + from * STRIP, l + from * STRIP + lane, 1,
                         tile - from);
    UNROLLED
    for (int v = 0; v < STRIP_VECTORS; v++)
        rest[v] = own[v];
    for (int k = tile; k < column; k++) {
        UNROLLED
        for (int v = 0; v < STRIP_VECTORS; v++)
            rest[v] -= ((reals *)(x + k * STRIP))[v] * l[k * STRIP + lane];
    }
    real pivot = l[column * STRIP + lane], sign = 1;
    if (diagonal) {
        memcpy(own, rest, sizeof rest);
        sign = sides > 1 && x[column * STRIP + lane] < 0 ? -1 : 1;
        if (!(sign * x[column * STRIP + lane] > 0))
            return false;
        pivot = (side ? 1 : sign) * (real)sqrt((double)(sign * x[column * STRIP + lane]));
    }
    UNROLLED
    for (int v = 0; v < STRIP_VECTORS; v++)
        own[v] = rest[v] * (1 / pivot);
    if (diagonal)
        x[column * STRIP + lane] = sign * pivot;
    return true;
}

static bool eliminate(const front *f, band rows, band columns) {
    int from = columns.first * STRIP, last = f->sides - 1;
    for (int side = 0; side <= last; side++)
        subtract_products(f, side, rows, columns, from);
    for (int j = columns.first; j < columns.end; j++)
        for (int i = MAX(j, rows.first); i < rows.end; i++) {
            real *x[2] = {pivots_of(f, 0, i), pivots_of(f, last, i)};
            const real *l[2] = {pivots_of(f, last, j), pivots_of(f, 0, j)};
            for (int column = j * STRIP, end = column + rows_in(f, j); column < end; column++)
                for (int side = 0; side <= last; side++)
                    if (!substitute(x[side], l[side], from, column, i == j, side, f->sides))
                        return false;
        }
    return true;
}

/* The first of a front's rows below whose place is at least `place`. */
static int first_placed(const front *f, int place) {
    int low = 0;
    for (int high = f->height; low < high;) {
        int middle = (low + high) / 2;
        if (f->places[middle] < place)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

ALWAYS_INLINE lane_numbers pick_lanes(reals low, reals high, lane_numbers from) {
#ifdef __clang__
    for (int lane = 0; lane < REALS; lane++)
        from[lane] = ((lane_numbers)(from[lane] < REALS ? low : high))[from[lane] % REALS];
    return from;
#else
    return (lane_numbers)__builtin_shuffle(low, high, from);
#endif
}

/* Adds a child's update to `out`, the columns of a strip of its parent from `first` up to `end`.
 * The rows of one vector there are consecutive in the child, so they lie in two of its vectors. */
static void add_child(const front *child, int side, int strip, int first, int end, real *out) {
    int row = first_placed(child, strip * STRIP);
    if (row == child->height || child->places[row] >= (strip + 1) * STRIP)
        return;
    const real *source[STRIP_VECTORS][2];
    lane_numbers from[STRIP_VECTORS] = {{0}}, taken[STRIP_VECTORS] = {{0}};
    for (int v = 0; v < STRIP_VECTORS; v++) {
        int place = strip * STRIP + v * REALS, low = MIN(row, child->height - 1) / REALS * REALS;
        int high = low;
        for (; row < child->height && child->places[row] < place + REALS; row++) {
            from[v][child->places[row] - place] = row - low;
            taken[v][child->places[row] - place] = -1;
            high = row / REALS * REALS;
        }
        source[v][0] = update_of(child, side, low / STRIP) + low % STRIP;
        source[v][1] = update_of(child, side, high / STRIP) + high % STRIP;
    }
    for (int j = first_placed(child, first); j < row && child->places[j] < end; j++) {
        reals *to = (reals *)(out + (size_t)(child->places[j] - first) * STRIP);
        UNROLLED
        for (int v = 0; v < STRIP_VECTORS; v++) {
            const reals *low = (const reals *)(source[v][0] + (size_t)j * STRIP);
            const reals *high = (const reals *)(source[v][1] + (size_t)j * STRIP);
            to[v] += (reals)(pick_lanes(*low, *high, from[v]) & taken[v]);
        }
    }
}

static void gather(const front *f, int side, int strip, int first, int end, real *out) {
    memset(out, 0, (size_t)(end - first) * STRIP * sizeof *out);
    for (const front *child = f->child; child; child = child->sibling)
        add_child(child, side, strip, first, end, out);
}

static void add_entries(const front_task *task, int side) {
    const permuted_matrix *a = task->matrix;
    const front *f = task->f;
    for (int j = 0; j < f->width; j++)
        for (int64_t at = a->start[f->first + j]; at < a->start[f->first + j + 1]; at++) {
            const int row = task->row_of[a->row[at]];
            const bool on_side = !a->is_upper || a->is_upper[at] == side || row == j;
            pivots_of(f, side, row / STRIP)[j * STRIP + row % STRIP] +=
                on_side * (real)a->value[at];
        }
}

/* A strip of the front falls into one or two of each panel. */
static void write_panels(const front *f, int side, int strip, real *factor) {
    int own = strips_for(f->width), rows = rows_in(f, strip);
    int first = strip < own ? strip * STRIP : f->width + (strip - own) * STRIP;
    for (int j = 0; j <= MIN(strip, own - 1); j++) {
        const panel *p = &f->panels[j];
        for (int i = 0, count; i < rows; i += count) {
            int row = first + i - j * STRIP, within = j == strip ? 0 : (row - p->width) % STRIP;
            int step = j == strip ? p->width : strip_height(p, row - p->width - within);
            const real *from = pivots_of(f, side, strip) + j * STRIP * STRIP + i;
            real *to = factor + panel_place(p, row, 0);
            count = MIN(rows - i, step - within);
            for (int k = 0; k < p->width; k++) {
                memcpy(to + k * step, from + k * STRIP, (size_t)count * sizeof *to);
                if (j == strip)
                    memset(to + k * step, 0, (size_t)k * sizeof *to);
            }
        }
    }
}

static void finish(const front_task *task, int side, int index) {
    const front *f = task->f;
    band rows = band_of(f, index);
    int own = strips_for(f->width), end = own * STRIP + padded_columns(f->height);
    for (int i = rows.first; i < rows.end; i++) {
        write_panels(f, side, i, task->factors[side]);
        if (i >= own)
            gather(f, side, i, own * STRIP, MIN((i + 1) * STRIP, end), update_of(f, side, i - own));
    }
    for (int earlier = bands_for(f->width); earlier <= index; earlier++)
        subtract_products(f, side, rows, band_of(f, earlier), f->width);
}

static bool run_stage(const front_task *task, int index) {
    const front *f = task->f;
    band rows = band_of(f, index);
    if (task->stage == FRONT_ELIMINATE) {
        /* The next band goes on to its own columns, so no thread has to wait for them. */
        bool next = index == task->chunk + 1 && index < bands_for(f->width);
        return (task->chunk < 0 || eliminate(f, rows, band_of(f, task->chunk))) &&
               (!next || eliminate(f, rows, rows));
    }
    for (int side = 0; side < f->sides; side++)
        if (task->stage == FRONT_ENTRIES)
            add_entries(task, side);
        else if (task->stage == FRONT_FINISH)
            finish(task, side, index);
        else
            for (int i = rows.first; i < rows.end; i++)
                gather(f, side, i, 0, MIN((i + 1) * STRIP, padded_columns(f->width)),
                       pivots_of(f, side, i));
    return true;
}
