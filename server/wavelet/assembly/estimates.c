#include "server/wavelet/assembly/estimates.h"

/* A diagonal entry below this share of the largest is rounding noise. */
static const double DIAGONAL_FLOOR = 1e-16;

static void find_scales(const assembly *a, double *diagonals, double *scale) {
    const wavelet_basis *b = &a->space->basis;
    double largest = 0;
    for (int32_t node = 1; node < 2 << b->depth; node++) {
        const basis_node *n = &b->nodes[node];
        block_view own = near_wavelets(a, ROWS, node, node, a->scratch);
        for (int i = n->scaling; i < n->size; i++) {
            double diagonal = fabs(block_at(own, i - n->scaling, i) + a->settings->shift);
            int64_t wavelet = n->first + i - n->scaling;
            diagonals[wavelet] = diagonal;
            if (a->fine_variance)
                diagonal = clamp(diagonal, a->settings->least_variance,
                                 variance_limit(a, node, a->space->support[wavelet]));
            scale[wavelet] = diagonal;
            largest = MAX(largest, diagonal);
        }
    }
    for (int32_t i = 0; i < b->count; i++)
        scale[i] = MAX(scale[i], DIAGONAL_FLOOR * largest);

    for (int32_t i = 0; i < b->count; i++)
        scale[i] = sqrt(a->settings->threshold * scale[i]) *
                   pow(level_weight(a->space->support[i]), a->settings->level_power);
    if (a->settings->annihilates_constants)
        scale[0] = INFINITY;
}

/* A scaling function of a node enters a coarser wavelet with a weight of about the root of their
 * supports' ratio. Finds the size at which it would reach some such wavelet's threshold. */
static void find_scaling_scales(const wavelet_basis *b, const double *scale, double *out) {
    out[1] = INFINITY;
    for (int32_t node = 1; node < 1 << b->depth; node++) {
        double least = out[node];
        for (int i = 0; i < b->nodes[node].size - b->nodes[node].scaling; i++)
            least = MIN(least, scale[b->nodes[node].first + i]);
        out[2 * node] = out[2 * node + 1] = sqrt(2) * least;
    }
}

typedef struct {
    const estimates *e;
    const double *scaling_scale;
    monomials list;
    int side;
    double *scratch;
    size_t scratch_size;
} measuring;

static bool measure_node(void *context, size_t index) {
    const measuring *m = context;
    const assembly *a = m->e->a;
    int32_t node = (int32_t)index + 2;
    const basis_node *n = &a->space->basis.nodes[node];
    const cluster *frame = &a->space->tree.clusters[node];
    const skeleton *s = &a->sides[m->side].skeletons[node];
    int has_normals = a->sides[m->side].has_normals, degrees = a->space->moments + 1 + has_normals;
    int rows = m->list.first[degrees], points = s->points.count;
    double *values = m->scratch + (size_t)job_worker() * m->scratch_size;
    double *slopes = values + rows * points, *moments = slopes + rows * points;
    for (int degree = 0; degree < degrees; degree++)
        monomials_evaluate(&m->list, degree, frame, &s->points, values, slopes);
    block_product(rows, n->size, points, by_rows(has_normals ? slopes : values, points), s->weights,
                  n->size, moments, n->size, BLOCK_SET);
    node_sizes *out = &m->e->sizes[m->side][node];
    double length = has_normals ? 1 / frame->radius : 1;
    for (int degree = 0; degree < degrees; degree++, length *= frame->radius)
        for (int f = 0; f < n->size; f++) {
            double sum = 0;
            for (int t = m->list.first[degree]; t < m->list.first[degree + 1]; t++)
                sum += square(m->list.terms[t].weight * moments[t * n->size + f]);
            bool scaling = f < n->scaling;
            double scale =
                scaling ? m->scaling_scale[node] : m->e->scale[n->first + f - n->scaling];
            double *size = &(scaling ? &out->scaling : &out->wavelets)->size[degree];
            *size = MAX(*size, length * sqrt(sum) / scale);
        }
    return true;
}

static bool measure_side(estimates *e, int side, const double *scaling_scale, pool *memory) {
    const assembly *a = e->a;
    int32_t nodes = 2 << a->space->tree.depth;
    measuring m = {.e = e, .scaling_scale = scaling_scale, .side = side};
    node_sizes *sizes = e->sizes[side] = TAKE(memory, node_sizes, nodes);
    if (!sizes || !monomials_create(&m.list, a->space->tree.dimension, e->terms - 1, memory))
        return false;
    m.scratch_size = (size_t)m.list.first[e->terms] *
                     (size_t)(2 * a->sides[side].most_points + a->space->basis.largest);
    m.scratch = TAKE_ROWS(memory, double, m.scratch_size, a->work->threads);
    if (!m.scratch)
        return false;
    job_for(a->work, (size_t)nodes - 2, measure_node, &m);
    for (int32_t node = nodes - 1; node >= 2; node--)
        for (int k = 0; k < e->terms; k++) {
            double *own = &sizes[node].subtree.size[k], *parent = &sizes[node / 2].subtree.size[k];
            *own = MAX(*own, sizes[node].wavelets.size[k]);
            *parent = MAX(*parent, *own);
        }
    return true;
}

bool estimates_create(estimates *e, const assembly *a, pool *memory) {
    const wavelet_basis *b = &a->space->basis;
    *e = (estimates){.a = a,
                     .scale = TAKE(memory, double, b->count),
                     .diagonal = TAKE(memory, double, b->count),
                     .terms = a->space->moments + 1 + a->sides[COLUMNS].has_normals};
    double *scaling_scale = TAKE(memory, double, 2 << b->depth);
    if (!e->scale || !e->diagonal || !scaling_scale)
        return false;
    for (int i = 0; i < e->terms; i++)
        for (int j = 0; j < e->terms; j++)
            e->binomial[i][j] = i && j ? e->binomial[i - 1][j] + e->binomial[i][j - 1] : 1;
    find_scales(a, e->diagonal, e->scale);
    find_scaling_scales(b, e->scale, scaling_scale);
    if (!measure_side(e, ROWS, scaling_scale, memory))
        return false;
    e->sizes[COLUMNS] = e->sizes[ROWS];
    return a->symmetric || measure_side(e, COLUMNS, scaling_scale, memory);
}

outlook estimates_outlook(const estimates *e, int side, int32_t node, int32_t other) {
    const cluster *clusters = e->a->space->tree.clusters;
    const double *own = e->sizes[side][node].wavelets.size;
    double decay[2 * ESTIMATE_TERMS];
    double distance = vec3_distance(clusters[node].centre, clusters[other].centre) *
                      distance_share(e->a, node, other);
    e->a->op->decay(e->a->op->parameters, MAX(distance, clusters[other].radius), 2 * e->terms - 1,
                    decay);
    outlook view;
    for (int j = 0; j < e->terms; j++) {
        double sum = 0;
        for (int i = 0; i < e->terms; i++)
            sum += own[i] * e->binomial[j][i] * decay[i + j];
        view.weight[j] = sum;
    }
    return view;
}
