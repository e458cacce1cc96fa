/* Vecchia's approximation, as a baseline for fields in the unit square: in the order given, which
 * is random, each point depends on its nearest earlier ones alone. That gives a sparse U with the
 * inverse covariance U U'. */
#include <stdlib.h>
#include <string.h>

#include "server/algebra/blas/routines.h"
#include "server/kernels/covariance/covariance.h"
#include "tests/bench/measure.h"

/* The points so far, in lists by cell. */
typedef struct {
    const vec3 *points;
    int side;
    int32_t *first, *next;
} buckets;

static int cell_along(const buckets *g, double x) {
    return (int)clamp(x * g->side, 0, g->side - 1);
}

static void insert(const buckets *g, int32_t i) {
    int32_t *cell =
        &g->first[cell_along(g, g->points[i].y) * g->side + cell_along(g, g->points[i].x)];
    g->next[i] = *cell;
    *cell = i;
}

/* Buckets for up to twice `count` points. */
static void regrid(buckets *g, int32_t count) {
    g->side = (int)sqrt(count / 2.0) + 1;
    memset(g->first, -1, (size_t)g->side * (size_t)g->side * sizeof *g->first);
    for (int32_t i = 0; i < count; i++)
        insert(g, i);
}

/* Searches ring after ring of cells. There must be `count` points in the grid. */
static void find_nearest(const buckets *g, vec3 p, int count, int32_t *nearest) {
    double distances[MOST_NEIGHBOURS + 1];
    int found = 0, x = cell_along(g, p.x), y = cell_along(g, p.y);
    for (int ring = 0;
         count > 0 && (found < count || square((ring - 1.0) / g->side) < distances[count - 1]);
         ring++)
        for (int v = MAX(0, y - ring); v <= MIN(g->side - 1, y + ring); v++)
            for (int u = x - ring; u <= x + ring; u += abs(v - y) == ring ? 1 : 2 * ring)
                for (int32_t i = u < 0 || u >= g->side ? -1 : g->first[v * g->side + u]; i >= 0;
                     i = g->next[i]) {
                    double distance = vec3_distance2(p, g->points[i]);
                    int at = found;
                    for (; at > 0 && distances[at - 1] > distance; at--) {
                        distances[at] = distances[at - 1];
                        nearest[at] = nearest[at - 1];
                    }
                    distances[at] = distance;
                    nearest[at] = i;
                    found = MIN(found + 1, count);
                }
}

/* The last row of the inverse Cholesky factor of these points' covariance. */
static bool conditional(const problem *p, const int32_t *chosen, int size, double *column) {
    double a[(MOST_NEIGHBOURS + 1) * (MOST_NEIGHBOURS + 1)];
    const vec3 *points = p->op.rows->points;
    for (int j = 0; j < size; j++) {
        for (int i = j; i < size; i++)
            a[j * size + i] = vec3_distance2(points[chosen[i]], points[chosen[j]]);
        covariance_values(problem_kernel(p), a + j * size + j, (size_t)(size - j));
    }
    int info;
    dpotrf_("L", &size, a, &size, &info);
    for (int j = size - 1; j >= 0; j--)
        column[j] =
            ((j == size - 1) - dot(a + j * size + j + 1, column + j + 1, (size_t)(size - j - 1))) /
            a[j * size + j];
    return info == 0;
}

bool solve_with_vecchia(problem *p, int neighbours, double *x, json_t *results) {
    double start = clock_seconds();
    size_t step = (size_t)MIN(neighbours, MOST_NEIGHBOURS) + 1, n = (size_t)p->size;
    int32_t *chosen = TAKE(&p->memory, int32_t, step * n);
    double *columns = TAKE_ROWS(&p->memory, double, step, n);
    buckets g = {p->mesh.vertices, 0, TAKE(&p->memory, int32_t, n + 4),
                 TAKE(&p->memory, int32_t, n)};
    bool ok = !p->memory.failed;
    for (int32_t i = 0; ok && i < p->size; i++) {
        if ((i & (i - 1)) == 0)
            regrid(&g, i);
        int count = MIN(i, (int)step - 1);
        int32_t *own = chosen + (size_t)i * step;
        find_nearest(&g, g.points[i], count, own);
        own[count] = i;
        ok = conditional(p, own, count + 1, columns + (size_t)i * step);
        insert(&g, i);
    }
    record(results, "total", clock_seconds() - start + p->entry_seconds);
    record(results, "factor_bytes", (double)(step * n * (sizeof *chosen + sizeof *columns)));
    memset(x, 0, (size_t)p->sides * n * sizeof *x);
    for (size_t side = 0; ok && side < (size_t)p->sides; side++)
        for (size_t first = 0; first < step * n; first += step) {
            double sum = 0;
            for (size_t at = first; at < first + step; at++)
                sum += columns[at] * p->right[side * n + (size_t)chosen[at]];
            for (size_t at = first; at < first + step; at++)
                x[side * n + (size_t)chosen[at]] += columns[at] * sum;
        }
    return ok;
}
