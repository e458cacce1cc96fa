/* The sums over blocks that the likelihood and its derivatives are made of. Z is the values and the
 * trend's functions, W = K^-1 Z, and D_p the derivative of K by a parameter. A block counts as its
 * members together, less those that are given. */
#include "server/algebra/blas/routines.h"
#include "server/models/field/calls/kriging/fit/fitting.h"

/* Of the variance, on the diagonal, so that a smooth kernel can be factored without any noise. */
static const double JITTER = 1e-10;
enum { MOST_PARTS = 64 }; /* summed apart and then in order, whatever the threads */

typedef struct {
    const survey *s;
    const block_list *blocks;
    const guess *g;
    bool derivatives;
    const job *work;
    block_sums *parts;
    size_t part_count;
    atomic_bool singular;
} summing;

/* Some observations together. Vectors have `n` numbers each, and follow each other; of a symmetric
 * matrix, each row from the diagonal on is used. */
typedef struct {
    const summing *all;
    size_t n, columns;
    double sign;
    double *at[3], *noise;
    double *factor, *inverse, *z, *w, *moved; /* the last: D_p w, for each p */
    double *distances2, *slope, *row;
} group;

static void find_distances(const group *g, size_t i) {
    for (size_t j = i; j < g->n; j++)
        g->distances2[j] = square(g->at[0][j] - g->at[0][i]) + square(g->at[1][j] - g->at[1][i]) +
                           square(g->at[2][j] - g->at[2][i]);
}

static void assemble(const group *g, const int32_t *chosen) {
    const survey *s = g->all->s;
    const mat3 metric = survey_metric(s, g->all->g);
    const size_t n = g->n;
    const double variance = exp(g->all->g->of[VARIANCE]);
    for (size_t i = 0; i < n; i++) {
        for (int axis = 0; axis < 3; axis++)
            g->at[axis][i] = vec3_dot(metric.row[axis], s->points[chosen[i]]);
        g->noise[i] = s->known_noise[chosen[i]] + g->all->g->of[NOISE];
        for (size_t k = 0; k < g->columns; k++)
            g->z[k * n + i] = (k ? s->t.functions[k - 1] : s->values)[chosen[i]];
    }
    for (size_t i = 0; i < n; i++) {
        find_distances(g, i);
        covariance_values(&s->profile, g->distances2 + i, n - i);
        for (size_t j = i; j < n; j++)
            g->factor[i * n + j] = variance * g->distances2[j];
        g->factor[i * n + i] = variance * (1 + JITTER) + g->noise[i];
    }
}

static void solve_triangular(const group *g, const char *form, double *vectors, size_t count) {
    const int n = (int)g->n;
    dtrsm_("L", "L", form, "N", &n, &(int){(int)count}, &(double){1}, g->factor, &n, vectors, &n);
}

/* The kernel's derivative by the squared distance, from a central difference in its logarithm. */
static void find_slopes(const group *g, size_t i) {
    const double step = 1e-3, wider = exp(step), scale = exp(g->all->g->of[VARIANCE]) / (2 * step);
    find_distances(g, i);
    for (size_t j = i; j < g->n; j++) {
        g->slope[j] = g->distances2[j] * wider;
        g->row[j] = g->distances2[j] / wider;
    }
    covariance_values(&g->all->s->profile, g->slope + i, g->n - i);
    covariance_values(&g->all->s->profile, g->row + i, g->n - i);
    for (size_t j = i; j < g->n; j++)
        g->slope[j] =
            g->distances2[j] > 0 ? scale * (g->slope[j] - g->row[j]) / g->distances2[j] : 0;
}

/* Row i of D_p for a length or the angle, after find_slopes. Its diagonal is 0. */
static void find_row(const group *g, size_t i, int p) {
    const double *of = g->all->g->of, *x = g->at[0], *y = g->at[1], *z = g->at[2];
    const double by_angle = p == ANGLE ? 4 * sinh(of[LENGTH + 1] - of[LENGTH]) : 0;
    double by_axis[3];
    for (int axis = 0; axis < 3; axis++)
        by_axis[axis] = LENGTH + g->all->s->length_of[axis] == p ? -2 : 0;
    for (size_t j = i; j < g->n; j++)
        g->row[j] = g->slope[j] *
                    (by_angle * (x[j] - x[i]) * (y[j] - y[i]) + by_axis[0] * square(x[j] - x[i]) +
                     by_axis[1] * square(y[j] - y[i]) + by_axis[2] * square(z[j] - z[i]));
}

static void add_row(const group *g, size_t i, int p, block_sums *out) {
    const size_t n = g->n, rest = n - i;
    const double *row = g->row + i;
    double *moved = g->moved + (size_t)p * n;
    out->traces[p] += 2 * g->sign * dot(row, g->inverse + i * n + i, rest);
    add_multiple(moved + i, g->w[i], row, rest);
    for (size_t k = 0; k < g->columns; k++) {
        const double along = dot(row, g->w + k * n + i, rest);
        moved[i] += k == 0 ? along : 0;
        for (size_t l = 0; l < g->columns; l++) {
            out->slopes[p][k][l] += g->sign * along * g->w[l * n + i];
            out->slopes[p][l][k] += g->sign * along * g->w[l * n + i];
        }
    }
}

/* D is I for the noise, and K less the noise for the variance. */
static void add_diagonal_parts(const group *g, block_sums *out) {
    const size_t n = g->n;
    for (size_t i = 0; i < n; i++) {
        out->traces[VARIANCE] += g->sign * (1 - g->noise[i] * g->inverse[i * n + i]);
        out->traces[NOISE] += g->sign * g->inverse[i * n + i];
        g->moved[VARIANCE * n + i] = g->z[i] - g->noise[i] * g->w[i];
        g->moved[NOISE * n + i] = g->w[i];
        for (size_t k = 0; k < g->columns; k++)
            for (size_t l = 0; l < g->columns; l++) {
                const double own = g->sign * g->w[k * n + i], other = g->w[l * n + i];
                out->slopes[VARIANCE][k][l] += own * (g->z[l * n + i] - g->noise[i] * other);
                out->slopes[NOISE][k][l] += own * other;
            }
    }
}

static void add_derivatives(const group *g, block_sums *out) {
    const size_t n = g->n;
    const int size = (int)n;
    int info;
    solve_triangular(g, "T", g->w, g->columns);
    dpotri_("L", &size, memcpy(g->inverse, g->factor, n * n * sizeof(double)), &size, &info);
    memset(g->moved, 0, PARAMETERS * n * sizeof(double));
    add_diagonal_parts(g, out);
    for (size_t i = 0; i < n; i++) {
        find_slopes(g, i);
        for (int p = LENGTH; p <= ANGLE; p++)
            if (g->all->s->is_free[p]) {
                find_row(g, i, p);
                add_row(g, i, p, out);
            }
    }
    solve_triangular(g, "N", g->moved, PARAMETERS);
    for (size_t p = 0; p < PARAMETERS; p++)
        for (size_t q = 0; q < PARAMETERS; q++)
            out->products[p][q] += g->sign * dot(g->moved + p * n, g->moved + q * n, n);
}

static bool add_group(group *g, const int32_t *chosen, int count, double sign, block_sums *out) {
    const size_t n = g->n = (size_t)count;
    if (count == 0)
        return true;
    g->sign = sign;
    assemble(g, chosen);
    if (!tiled_cholesky(g->factor, count, g->all->blocks->count == 1 ? g->all->work->threads : 1))
        return false;
    solve_triangular(g, "N", memcpy(g->w, g->z, g->columns * n * sizeof(double)), g->columns);
    out->count += sign * count;
    for (size_t i = 0; i < n; i++)
        out->log_determinant += 2 * sign * log(g->factor[i * n + i]);
    for (size_t k = 0; k < g->columns; k++)
        for (size_t l = 0; l < g->columns; l++)
            out->gram[k][l] += sign * dot(g->w + k * n, g->w + l * n, n);
    if (g->all->derivatives)
        add_derivatives(g, out);
    return true;
}

static bool sum_part(void *context, size_t part) {
    summing *all = context;
    const block *first = all->blocks->items + part * all->blocks->count / all->part_count;
    const block *end = all->blocks->items + (part + 1) * all->blocks->count / all->part_count;
    size_t n = 0;
    for (const block *b = first; b < end; b++)
        n = MAX(n, (size_t)b->size);
    auto_pool scratch = {0};
    group g = {all, .columns = 1 + (size_t)all->s->t.count};
    double **vectors[] = {g.at, g.at + 1, g.at + 2, &g.noise, &g.distances2, &g.slope, &g.row};
    for (size_t i = 0; i < COUNT_OF(vectors); i++)
        *vectors[i] = TAKE(&scratch, double, n);
    g.factor = TAKE_ROWS(&scratch, double, n, n);
    g.inverse = TAKE_ROWS(&scratch, double, all->derivatives ? n : 0, n);
    g.z = TAKE_ROWS(&scratch, double, g.columns, n);
    g.w = TAKE_ROWS(&scratch, double, g.columns, n);
    g.moved = TAKE_ROWS(&scratch, double, PARAMETERS, n);
    error ignored;
    bool ok = !scratch.failed && job_continues(all->work, &ignored);
    for (const block *b = first; ok && b < end; b++)
        if (!add_group(&g, b->members, b->size, 1, &all->parts[part]) ||
            !add_group(&g, b->members, b->given, -1, &all->parts[part]))
            all->singular = true;
    return ok;
}

bool block_sums_find(block_sums *out, const survey *s, const block_list *blocks, const guess *g,
                     bool derivatives, const job *work, error *err) {
    auto_pool scratch = {0};
    summing all = {s,           blocks, g,
                   derivatives, work,   .part_count = MIN(MOST_PARTS, (blocks->count + 7) / 8)};
    all.parts = TAKE(&scratch, block_sums, all.part_count);
    bool ok = (all.parts && job_for(work, all.part_count, sum_part, &all)) ||
              (job_continues(work, err) && OUT_OF_MEMORY(err));
    *out = (block_sums){0};
    for (size_t part = 0; ok && part < all.part_count; part++) /* they are nothing but numbers */
        add_multiple((double *)out, 1, (const double *)&all.parts[part],
                     sizeof *out / sizeof(double));
    return ok && (!all.singular || FAIL(err, ERROR_INDEFINITE, "the covariance is singular"));
}
