#include "server/wavelet/assembly/skeleton.h"

#include "server/algebra/simd.h"

/* Makes `row` vanish at `pivot`, where `lagrange` is 1. */
ALWAYS_INLINE void eliminate(double *row, const double *lagrange, int pivot, int n) {
    double factor = row[pivot];
    int j = 0;
    for (; j + LANES <= n; j += LANES)
        vec_store(row + j, vec_load(row + j) - factor * vec_load(lagrange + j));
}

/* `eliminate` with each Lagrange row in turn, on up to LANES rows. The factors are found first,
 * from the pivots alone, so that the rows can then stay in registers. */
static void eliminate_all(double *rows, int count, int n, const double *lagrange, const int *chosen,
                          int rank, double *factors) {
    for (int k = 0; k < rank; k++)
        vec_store(factors + k * LANES, vec_gather(rows + chosen[k], LANE_NUMBERS, n, count));
    for (int k = 0; k < rank; k++) {
        const vec factor = vec_load(factors + k * LANES);
        for (int later = k + 1; later < rank; later++)
            vec_store(factors + later * LANES,
                      vec_load(factors + later * LANES) - factor * lagrange[k * n + chosen[later]]);
    }
    for (int j = 0; j < n; j += LANES) {
        vec part[LANES];
        UNROLLED
        for (int t = 0; t < LANES; t++)
            part[t] = vec_load(rows + MIN(t, count - 1) * n + j);
        for (int k = 0; k < rank; k++) {
            const vec known = vec_load(lagrange + k * n + j);
            UNROLLED
            for (int t = 0; t < LANES; t++)
                part[t] -= factors[k * LANES + t] * known;
        }
        UNROLLED
        for (int t = 0; t < LANES; t++)
            if (t < count)
                vec_store(rows + t * n + j, part[t]);
    }
}

ALWAYS_INLINE double largest_magnitude(const double *row, int n) {
    vec largest = {0};
    for (int j = 0; j < n; j += LANES) {
        vec entry = vec_load(row + j);
        largest = vec_max(largest, entry * entry);
    }
    return sqrt(vec_largest(largest));
}

/* Takes pivots from `count` residual rows, largest first. False when out of memory. */
static bool take_pivots(double *rows, int count, int n, buffer *lagrange, int *chosen, int *rank) {
    while (count > 0) {
        int best = -1;
        double largest = 1;
        for (int r = 0; r < count; r++) {
            double size = largest_magnitude(rows + r * n, n);
            if (size > largest) {
                largest = size;
                best = r;
            }
        }
        if (best < 0)
            break;
        double *row = rows + best * n, *added = buffer_extend(lagrange, (size_t)n * sizeof *added);
        if (!added)
            return false;
        int pivot = 0;
        while (fabs(row[pivot]) < 0.999999 * largest)
            pivot++;
        for (int j = 0; j < n; j += LANES)
            vec_store(added + j, vec_load(row + j) / row[pivot]);
        chosen[(*rank)++] = pivot;
        memmove(row, rows + --count * n, (size_t)n * sizeof *row);
        for (int r = 0; r < count; r++)
            eliminate(rows + r * n, added, pivot, n);
    }
    return true;
}

static double *resized(buffer *b, size_t numbers) {
    b->size = 0;
    return buffer_extend(b, numbers * sizeof(double));
}

SIMD_FUNCTION(choose_points,
              (const monomials *list, const cluster *frame, const point_set *candidates,
               const double *sizes, buffer scratch[3], buffer *lagrange, int *chosen, int *count),
              (list, frame, candidates, sizes, scratch, lagrange, chosen, count)) {
    int n = candidates->count, step = padded_count(n), rank = 0;
    int lowest = candidates->normal[0] != NULL; /* a constant has no normal derivative */

    lagrange->size = 0;
    *count = -1;
    for (int degree = 0; degree <= MAX_DEGREE && rank < n; degree++) {
        int first = list->first[degree], terms = list->first[degree + 1] - first, before = rank;
        double *values = resized(&scratch[0], (size_t)(first + terms) * (size_t)n);
        double *slopes = resized(&scratch[1], (size_t)(lowest * (first + terms)) * (size_t)n);
        double *rows = resized(&scratch[2], (size_t)(terms + LANES) * (size_t)step);
        if (!values || !slopes || !rows)
            return;
        monomials_evaluate(list, degree, frame, candidates, values, slopes);
        if (degree < lowest)
            continue;
        for (int t = 0; t < terms; t++) {
            const double *from = (lowest ? slopes : values) + (size_t)(first + t) * (size_t)n;
            double weight = sizes[degree - lowest] * list->terms[first + t].weight;
            for (int j = 0; j < step; j += LANES)
                vec_store(rows + t * step + j,
                          j < n ? weight * vec_load_some(from + j, n - j) : (vec){0});
        }
        for (int t = 0; t < terms; t += LANES)
            eliminate_all(rows + t * step, MIN(LANES, terms - t), step,
                          BUFFER_ITEMS(lagrange, double), chosen, rank, rows + terms * step);
        if (!take_pivots(rows, terms, step, lagrange, chosen, &rank))
            return;
        if (rank == before)
            break;
    }
    *count = rank;
}
