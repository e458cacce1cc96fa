/* Nested lattices around a surface. Each has twice the spacing and twice the margin of the one
 * within it, and owns the cells that this leaves. A vector has the nodes of one after another. */
#include "server/models/pcm/calls/ions/boundary.h"

enum { MOST_NODES = 1 << 25 };

bool shells_add(shells *s, box around, double margin, double spacing, double kappa, const job *work,
                pool *memory, error *err) {
    grid nodes = {.spacing = {spacing, spacing, spacing}};
    double size = 1;
    for (int axis = 0; axis < 3; axis++) { /* it ends where a cell of the next one does */
        const double low = 2 * floor((vec3_axis(around.low, axis) - margin) / (2 * spacing)),
                     high = 2 * ceil((vec3_axis(around.high, axis) + margin) / (2 * spacing));
        nodes.origin[axis] = (low + 0.5) * spacing;
        nodes.shape[axis] = (int64_t)fmin(high - low, MOST_NODES);
        size *= high - low;
    }
    if (!(size <= MOST_NODES))
        return FAIL(err, ERROR_LIMIT,
                    "the ions need a grid of %.3g nodes, %.3g apart, and the limit is %d; the "
                    "cavity's box is too large for this `ionic_strength`",
                    size, spacing, MOST_NODES);
    s->first[s->count + 1] = s->first[s->count] + grid_size(&nodes);
    return lattice_create(&s->of[s->count++], nodes, kappa, work, memory, err);
}

void shells_destroy(shells *s) {
    while (s->count)
        lattice_destroy(&s->of[--s->count]);
}

/* Between the cells of shell `k` and those of the next that hold them: `outer` gains their sums, or
 * else each gains the value of `outer`. */
static void transfer(const shells *s, int k, double *inner, double *outer, bool outwards) {
    const grid *fine = &s->of[k].nodes, *coarse = &s->of[k + 1].nodes;
    const size_t corner = grid_nearest_node(coarse, grid_node(fine, 0));
    for (int64_t row = 0; row < fine->shape[1] * fine->shape[2]; row++) {
        const int64_t y = row % fine->shape[1] / 2, z = row / fine->shape[1] / 2;
        double *own = inner + s->first[k] + row * fine->shape[0],
               *parents =
                   outer + s->first[k + 1] + corner + (z * coarse->shape[1] + y) * coarse->shape[0];
        for (int64_t x = 0; x < fine->shape[0]; x++)
            if (outwards)
                parents[x / 2] += own[x];
            else
                own[x] += parents[x / 2];
    }
}

void shells_mark_own(const shells *s, double *shares) {
    for (int k = 1; k < s->count; k++) {
        const grid *fine = &s->of[k - 1].nodes, *own = &s->of[k].nodes;
        const box covered = {grid_node(fine, 0), grid_node(fine, grid_size(fine) - 1)};
        for (size_t i = 0; i < grid_size(own); i++)
            shares[s->first[k] + i] = box_gap2(covered, box_around(grid_node(own, i), 0)) > 0;
    }
}

size_t shells_scratch(const shells *s) {
    size_t most = 0;
    for (int k = 0; k < s->count; k++)
        most = MAX(most, lattice_scratch(&s->of[k]));
    return most + s->first[s->count];
}

/* A shell sums its own charges with those of the inner ones, and inherits the outer ones'. */
bool shells_convolve(const shells *s, int count, double *values, double *scratch, const job *work) {
    double *of_outer = scratch, *room = scratch + s->first[count];
    memcpy(of_outer + s->first[1], values + s->first[1],
           (s->first[count] - s->first[1]) * sizeof *values);
    for (int k = 0; k + 1 < count; k++)
        transfer(s, k, values, values, true);
    for (int k = count - 1; k >= 0; k--) {
        const size_t at = s->first[k];
        if (!lattice_convolve(&s->of[k], values + at, values + at, room, work) ||
            (k && !lattice_convolve(&s->of[k], of_outer + at, of_outer + at, room, work)))
            return false;
        if (k + 1 < count)
            transfer(s, k, values, of_outer, false);
        if (k && k + 1 < count)
            transfer(s, k, of_outer, of_outer, false);
    }
    return true;
}

double shells_interpolate(const shells *s, const double *values, vec3 point) {
    grid_stencil stencil;
    for (int k = 0; k < s->count; k++)
        if (grid_stencil_at(&s->of[k].nodes, point, &stencil))
            return grid_gather(&s->of[k].nodes, &stencil, values + s->first[k]);
    return 0;
}
