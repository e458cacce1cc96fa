#include "server/wavelet/compress.h"

/* A power of the distance looks the same on every scale. */
static void relative_demand(const void *context, int32_t node, double sizes[MAX_DEGREE + 1]) {
    const assembly *a = context;
    double weight = level_weight(node_size(a->space->tree.count, node));
    /* The first moments that do not vanish decide the entries, so they must be reproduced. */
    double wanted = a->settings->interpolation * pow(weight, a->settings->interpolation_power);
    double coarsest = pow(USUAL_SEPARATION / 2, a->space->moments);
    sizes[0] = 1 / clamp(wanted, FINEST_INTERPOLATION, coarsest);
    for (int degree = 1; degree <= MAX_DEGREE; degree++)
        sizes[degree] = a->settings->separation * sizes[degree - 1];
}

/* A covariance is mostly a polynomial, which may be largest far away. An error in the kernel enters
 * an entry once for each element of the cluster. */
static void covariance_demand(const void *context, int32_t node, double sizes[MAX_DEGREE + 1]) {
    const assembly *a = context;
    double elements = node_size(a->space->tree.count, node);
    double tolerance = a->settings->interpolation * a->settings->threshold *
                       variance_limit(a, node, elements) / elements;
    far_term_sizes(a, node, tolerance, sizes);
    for (int degree = 0; degree <= a->space->moments; degree++) /* for the estimates */
        sizes[degree] = fmax(sizes[degree], 4 * pow(2, a->space->moments));
}

static bool prepare(assembly *a, pool *scratch) {
    const wavelet_space *space = a->space;
    skeleton_demand demand = {a->settings->dimension ? covariance_demand : relative_demand, a,
                              a->settings->row_sums != NULL};
    if ((a->settings->dimension && !find_fine_variances(a, scratch)) ||
        !skeleton_tree_create(&a->sides[ROWS], space, a->op->rows, &demand, a->work, scratch))
        return false;
    a->sides[COLUMNS] = a->sides[ROWS];
    if (!a->symmetric &&
        !skeleton_tree_create(&a->sides[COLUMNS], space, a->op->columns, &demand, a->work, scratch))
        return false;
    int longest = space->basis.largest;
    for (int side = ROWS; side <= COLUMNS; side++)
        longest = MAX(longest, MAX(a->sides[side].most_points, a->sides[side].most_leaf_points));
    a->scratch_size = 2 * (size_t)longest * (size_t)longest + 8;
    a->scratch = TAKE_ROWS(scratch, double, a->scratch_size, a->work->threads);
    return a->scratch != NULL;
}

bool compressor_create(compressor *c, const wavelet_space *space, const integral_operator *op,
                       const compression *settings, const job *work, const double progress[2],
                       pool *memory, error *err) {
    c->a = (assembly){space, op, settings, work, .symmetric = op->rows == op->columns};
    job_progress(work, "assemble", progress[0]);
    if (!prepare(&c->a, memory))
        return OUT_OF_MEMORY(err);
    job_progress(work, "assemble", (2 * progress[0] + progress[1]) / 3);
    if (!near_blocks_create(&c->a, memory, err))
        return false;
    job_progress(work, "assemble", progress[1]);
    return sweep_prepare(&c->sweep, &c->a, memory) || OUT_OF_MEMORY(err);
}

bool compressor_entries(const compressor *c, int32_t node, int worker, buffer *out) {
    return sweep_node(&c->sweep, node, worker, out);
}

typedef struct {
    compressor c;
    buffer *entries; /* per node */
    buffer *found;   /* per worker: those of its current node */
} collection;

static bool collect_node(void *context, size_t index) {
    const collection *all = context;
    /* A copy, since its neighbours in the list change all the time. */
    buffer found = all->found[job_worker()];
    found.size = 0;
    all->entries[index + 1].failed =
        !compressor_entries(&all->c, (int32_t)index + 1, job_worker(), &found);
    all->found[job_worker()] = found;
    return buffer_append(&all->entries[index + 1], found.data, found.size);
}

bool compress_operator(const wavelet_space *space, const integral_operator *op,
                       const compression *settings, sparse *out, double *scale, const job *work,
                       const double progress[2], pool *memory, error *err) {
    size_t nodes = (size_t)2 << space->basis.depth;
    pool lists = {0}, scratch = {0};
    collection all = {.entries = TAKE(&lists, buffer, nodes),
                      .found = TAKE(&lists, buffer, work->threads)};
    double prepared[2] = {progress[0], progress[0] + 0.45 * (progress[1] - progress[0])};
    bool ok = ((all.entries && all.found) || OUT_OF_MEMORY(err)) &&
              compressor_create(&all.c, space, op, settings, work, prepared, &scratch, err);
    if (ok) {
        job_for(work, nodes - 1, collect_node, &all);
        for (int worker = 0; worker < work->threads; worker++)
            buffer_release(&all.found[worker]);
        if (scale)
            memcpy(scale, compressor_scale(&all.c), (size_t)space->basis.count * sizeof *scale);
    }
    pool_release(&scratch);
    ok = ok && sparse_from_entries(out, space->basis.count, all.entries, nodes, work, memory, err);
    pool_release(&lists);
    if (!ok)
        return false;
    out->symmetric = op->rows == op->columns;
    if (settings->annihilates_constants)
        out->value[0] = 0;
    return true;
}
