/* Sums of a symmetric kernel over all far leaves, through the skeletons, in linear time. */
#include "server/wavelet/assembly/assembly.h"

typedef struct {
    const assembly *a;
    int width, level;
    /* Rows for each node's skeleton, and after those for each leaf's points, as if these were the
     * node 2 leaf. So the rows that a node's skeleton was chosen from begin at offset[2 node]. */
    size_t *offset;
    double *charges, *potentials;
    const double *given;
    double *out;
    bool *charged; /* per node */
    double *scratch;
    size_t scratch_size;
} summation;

static const skeleton *skeleton_of(const summation *s, int32_t node) {
    return &s->a->sides[ROWS].skeletons[node];
}

static bool is_leaf(const summation *s, int32_t node) {
    return node_level(node) == s->a->space->tree.depth;
}

/* Where the rows of a node's candidates begin: in the caller's arrays for a leaf. */
static size_t first_candidate(const summation *s, int32_t node) {
    size_t skipped = is_leaf(s, node) ? s->offset[2 << s->a->space->tree.depth] : 0;
    return (s->offset[2 * node] - skipped) * (size_t)s->width;
}

static int candidate_count(const summation *s, int32_t node) {
    return (int)(s->offset[2 * node + 2] - s->offset[2 * node]);
}

static bool gather_charges(void *context, size_t index) {
    const summation *s = context;
    int32_t node = (1 << s->level) + (int32_t)index;
    const skeleton *own = skeleton_of(s, node);
    const double *from = (is_leaf(s, node) ? s->given : s->charges) + first_candidate(s, node);
    int count = candidate_count(s, node);
    for (int i = 0; i < count * s->width; i++)
        s->charged[node] |= from[i] != 0;
    block_product(own->points.count, s->width, count,
                  by_rows(own->interpolation, padded_count(count)), from, s->width,
                  s->charges + s->offset[node] * (size_t)s->width, s->width, BLOCK_SET);
    return true;
}

/* Adds the far children of the parent's near nodes, and passes the sum down. */
static bool spread_potential(void *context, size_t index) {
    const summation *s = context;
    const assembly *a = s->a;
    int32_t node = (1 << s->level) + (int32_t)index, parent = node / 2;
    const skeleton *own = skeleton_of(s, node);
    double *potential = s->potentials + s->offset[node] * (size_t)s->width;
    double *kernel = s->scratch + (size_t)job_worker() * s->scratch_size;
    for (int64_t at = 2 * a->near_start[parent]; at < 2 * a->near_start[parent + 1]; at++) {
        int32_t other = 2 * a->near[at / 2] + (int32_t)(at % 2);
        if (!s->charged[other] || near_pair(a, node, other) >= 0)
            continue;
        const point_set *y = &skeleton_of(s, other)->points;
        a->op->kernel(a->op->parameters, &own->points, y, kernel);
        block_product(own->points.count, s->width, y->count, by_rows(kernel, y->count),
                      s->charges + s->offset[other] * (size_t)s->width, s->width, potential,
                      s->width, BLOCK_ADD);
    }
    int count = candidate_count(s, node);
    block_product(count, s->width, own->points.count,
                  transposed(by_rows(own->interpolation, padded_count(count))), potential, s->width,
                  (is_leaf(s, node) ? s->out : s->potentials) + first_candidate(s, node), s->width,
                  BLOCK_ADD);
    return true;
}

bool far_field_add(const assembly *a, const double *charges, double *potentials, int width,
                   const job *work) {
    const skeleton_tree *tree = &a->sides[ROWS];
    int depth = a->space->tree.depth;
    int32_t nodes = 2 << depth;
    auto_pool memory = {0};
    summation s = {a,
                   width,
                   .offset = TAKE(&memory, size_t, 2 * nodes + 1),
                   .given = charges,
                   .out = potentials,
                   .charged = TAKE(&memory, bool, nodes),
                   .scratch_size = (size_t)tree->most_points * (size_t)tree->most_points};
    for (int32_t node = 1; s.offset && node < 2 * nodes; node++) {
        int rows = node < nodes ? skeleton_of(&s, node)->points.count
                   : node % 2   ? 0
                                : tree->leaves[(node - nodes) / 2].points.count;
        s.offset[node + 1] = s.offset[node] + (size_t)rows;
    }
    size_t size = s.offset ? s.offset[nodes] * (size_t)width : 0;
    s.charges = TAKE(&memory, double, size);
    s.potentials = TAKE(&memory, double, size);
    s.scratch = TAKE_ROWS(&memory, double, s.scratch_size, work->threads);
    bool ok = !memory.failed;
    for (s.level = depth; ok && s.level >= 1; s.level--)
        job_for(work, (size_t)1 << s.level, gather_charges, &s);
    for (s.level = 1; ok && s.level <= depth; s.level++)
        job_for(work, (size_t)1 << s.level, spread_potential, &s);
    return ok;
}
