#include "server/wavelet/estimates.h"

/* Below this, elimination would choose points by rounding noise. */
static const double FINEST_INTERPOLATION = 1e-13;

static bool prepare(assembly *a, pool *scratch) {
    const wavelet_space *space = a->space;
    double tolerance[32];
    /* The first moments that do not vanish decide the entries, so they must be reproduced. */
    double loosest = pow(SEPARATION / 2, space->moments);
    for (int level = 0; level <= space->tree.depth; level++) {
        double weight = level_weight(ldexp(space->tree.count, -level));
        double wanted = fmax(a->settings->interpolation * pow(weight, a->settings->interpolation_power),
                             a->settings->interpolation_floor * square(weight));
        tolerance[level] = clamp(wanted, FINEST_INTERPOLATION, loosest);
    }
    if (!skeleton_tree_create(&a->sides[ROWS], space, a->op->rows, tolerance, a->settings->row_sums != NULL, a->work, scratch))
        return false;
    a->sides[COLUMNS] = a->sides[ROWS];
    if (!a->symmetric && !skeleton_tree_create(&a->sides[COLUMNS], space, a->op->columns, tolerance, false, a->work, scratch))
        return false;
    int longest = space->basis.largest;
    for (int side = ROWS; side <= COLUMNS; side++)
        longest = MAX(longest, MAX(a->sides[side].most_points, a->sides[side].most_leaf_points));
    a->scratch_size = 2 * (size_t)longest * (size_t)longest + 8;
    a->scratch = TAKE(scratch, double, a->scratch_size *(size_t)a->work->threads);
    return a->scratch != NULL;
}

bool compress_operator(const wavelet_space *space, const integral_operator *op,
                       const compression *settings, sparse *out, const job *work,
                       const double progress[2], pool *memory, error *err) {
    assembly a = {space, op, settings, work, .symmetric = op->rows == op->columns};
    pool scratch = {0};
    double span = progress[1] - progress[0];
    job_progress(work, "assemble", progress[0]);
    bool ok = prepare(&a, &scratch);
    job_progress(work, "assemble", progress[0] + 0.15 * span);
    ok = ok && near_blocks_create(&a, &scratch);
    job_progress(work, "assemble", progress[0] + 0.45 * span);
    ok = (ok || OUT_OF_MEMORY(err)) && sweep_entries(&a, out, memory, &scratch, err);
    pool_release(&scratch);
    if (!ok)
        return false;
    out->symmetric = a.symmetric;
    if (settings->annihilates_constants)
        out->value[0] = 0;
    return true;
}
