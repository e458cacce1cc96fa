#include "server/kernels/covariance/sum.h"

#include "server/algebra/block.h"

enum { TILE_ROWS = 32, TILE_COLUMNS = 128 };

/* By the power method. Starting from each axis in turn cannot miss the largest direction. */
static double largest_stretch(const mat3 *m) {
    mat3 gram = {0}, axes = mat3_scalar(1);
    double largest = 0;
    for (int i = 0; i < 3; i++)
        mat3_add_outer(&gram, 1, m->row[i], m->row[i]);
    for (int axis = 0; axis < 3; axis++) {
        vec3 v = axes.row[axis];
        for (int step = 0; step < 30; step++)
            v = vec3_unit(mat3_apply(&gram, v));
        largest = fmax(largest, vec3_norm(mat3_apply(m, v)));
    }
    return largest;
}

void covariance_sum_add(covariance_sum *k, covariance profile, mat3 metric) {
    k->terms[k->count++] = (sum_term){profile, metric, largest_stretch(&metric)};
}

/* One term, in the points' own coordinates. */
static bool is_plain(const covariance_sum *k) {
    const vec3 *row = k->terms->metric.row;
    mat3 identity = mat3_scalar(1);
    bool plain = k->count == 1;
    for (int i = 0; i < 3; i++)
        plain &= vec3_distance2(row[i], identity.row[i]) == 0;
    return plain;
}

static point_set mapped(const mat3 *metric, point_set from, double room[3][TILE_COLUMNS]) {
    point_set to = {from.count, {room[0], room[1], room[2]}, {NULL}};
    for (int axis = 0; axis < 3; axis++)
        for (int i = 0; i < from.count; i++)
            room[axis][i] = vec3_dot(metric->row[axis], point_set_at(&from, i));
    return to;
}

static void add_term(const sum_term *term, const point_set *x, const point_set *y, double *out) {
    double room[2][3][TILE_COLUMNS], tile[TILE_ROWS * TILE_COLUMNS];
    for (int j = 0; j < y->count; j += TILE_COLUMNS) {
        point_set columns = mapped(&term->metric, point_set_part(y, j, TILE_COLUMNS), room[0]);
        for (int i = 0; i < x->count; i += TILE_ROWS) {
            point_set rows = mapped(&term->metric, point_set_part(x, i, TILE_ROWS), room[1]);
            covariance_kernel(&term->profile, &rows, &columns, tile);
            for (int r = 0; r < rows.count; r++) {
                double *row = out + (size_t)(i + r) * (size_t)y->count + j;
                for (int c = 0; c < columns.count; c++)
                    row[c] += tile[r * columns.count + c];
            }
        }
    }
}

void covariance_sum_kernel(const void *sum, const point_set *x, const point_set *y, double *out) {
    const covariance_sum *k = sum;
    if (is_plain(k)) {
        covariance_kernel(&k->terms->profile, x, y, out);
        return;
    }
    memset(out, 0, (size_t)x->count * (size_t)y->count * sizeof *out);
    for (int t = 0; t < k->count; t++)
        add_term(&k->terms[t], x, y, out);
}

void covariance_sum_row(const covariance_sum *k, vec3 x, const point_set *y, double *out) {
    covariance_sum_kernel(k, &(point_set){1, {&x.x, &x.y, &x.z}, {NULL}}, y, out);
}

double covariance_sum_at(const covariance_sum *k, vec3 offset) {
    double zero = 0, value;
    covariance_sum_row(k, offset, &(point_set){1, {&zero, &zero, &zero}, {NULL}}, &value);
    return value;
}

typedef struct {
    const covariance_sum *k;
    const point_set *x, *y;
    const double *w;
    double *out;
    int width;
    const job *work;
} product;

static bool multiply_tile_row(void *context, size_t index) {
    const product *p = context;
    double tile[TILE_ROWS * TILE_COLUMNS];
    point_set rows = point_set_part(p->x, (int)index * TILE_ROWS, TILE_ROWS);
    for (int j = 0; j < p->y->count; j += TILE_COLUMNS) {
        point_set columns = point_set_part(p->y, j, TILE_COLUMNS);
        covariance_sum_kernel(p->k, &rows, &columns, tile);
        block_product(rows.count, p->width, columns.count, by_rows(tile, columns.count),
                      p->w + (size_t)j * (size_t)p->width, p->width,
                      p->out + index * TILE_ROWS * (size_t)p->width, p->width,
                      j ? BLOCK_ADD : BLOCK_SET);
    }
    error ignored;
    return job_continues(p->work, &ignored);
}

bool covariance_sum_multiply(const covariance_sum *k, const point_set *x, const point_set *y,
                             const double *w, double *out, int width, const job *work, error *err) {
    job_for(work, ((size_t)x->count + TILE_ROWS - 1) / TILE_ROWS, multiply_tile_row,
            &(product){k, x, y, w, out, width, work});
    return job_continues(work, err);
}

static void sum_decay(const void *sum, double distance, int count, double *size) {
    const covariance_sum *k = sum;
    memset(size, 0, (size_t)count * sizeof *size);
    for (const sum_term *term = k->terms; term < k->terms + k->count; term++) {
        double own[DECAY_ORDERS], power = 1;
        covariance_decay(&term->profile, term->stretch * distance, count, own);
        for (int n = 0; n < count; n++, power = fmin(power * term->stretch, 1e100))
            size[n] += power * own[n];
    }
}

/* Clusters are closer to a term that is long in the direction between them, and short across. */
static double sum_distance_share(const void *sum, vec3 offset, double reach) {
    const covariance_sum *k = sum;
    double share = 1, distance = vec3_norm(offset);
    for (const sum_term *term = k->terms; term < k->terms + k->count; term++) {
        double own = vec3_norm(mat3_apply(&term->metric, offset)), blur = term->stretch * reach;
        if (term->profile.spherical && blur > k->kink_width && fabs(own - 1) < blur)
            return 0;
        share = fmin(share, own / (term->stretch * distance));
    }
    return share;
}

integral_operator covariance_operator(const covariance_sum *k, const quadrature *q,
                                      const sparse *exact) {
    bool by_distance = is_plain(k) && !k->terms->profile.spherical;
    return (integral_operator){q,
                               q,
                               k,
                               covariance_sum_kernel,
                               sum_decay,
                               exact,
                               .exact_adds = true,
                               .distance_share = by_distance ? NULL : sum_distance_share};
}
