/* Polynomial interpolation P to a grid from a tensor product of Chebyshev nodes. An axis whose
 * order is its whole count keeps the grid's own nodes. Places are counted in nodes of the grid. */
#include "server/algebra/block.h"
#include "server/factor/circulant/circulant.h"

double coarse_place(const coarse_nodes *c, int axis, size_t index) {
    if (c->order[axis] == c->shape[axis])
        return (double)index;
    return (double)(c->shape[axis] - 1) *
           square(sin(M_PI_2 * (double)index / (double)(c->order[axis] - 1)));
}

static void list_places(const coarse_nodes *c, int axis, double *places) {
    for (size_t j = 0; j < c->order[axis]; j++)
        places[j] = coarse_place(c, axis, j);
}

/* The barycentric formula. */
static void weigh(const double *places, size_t order, double at, double *weights) {
    for (size_t j = 0; j < order; j++) {
        double own = (j % 2 ? -1 : 1) * (j == 0 || j == order - 1 ? 0.5 : 1);
        weights[j] = at == places[j] ? 1e100 : own / (at - places[j]);
    }
    double scale = 1 / sum_of(weights, order);
    for (size_t j = 0; j < order; j++)
        weights[j] *= scale;
}

void coarse_weights(const coarse_nodes *c, int axis, size_t node, double *weights) {
    double places[HIGHEST_COARSE_ORDER];
    list_places(c, axis, places);
    weigh(places, c->order[axis], (double)node, weights);
}

/* Between arrays that are fine along the axes before `axis`, and coarse along those after it. It
 * adds to `fine`, or for `restricts` to `coarse`. */
static void along_axis(const coarse_nodes *c, int axis, double *coarse, double *fine,
                       bool restricts) {
    enum { BLOCK = 32 };
    double places[HIGHEST_COARSE_ORDER], weights[BLOCK * HIGHEST_COARSE_ORDER];
    size_t inner = 1, outer = 1, order = c->order[axis], count = c->shape[axis];
    for (int other = 0; other < 3; other++) {
        inner *= other < axis ? c->shape[other] : 1;
        outer *= other > axis ? c->order[other] : 1;
    }
    list_places(c, axis, places);
    const block_view w = by_rows(weights, (ptrdiff_t)order);
    const ptrdiff_t step = (ptrdiff_t)inner;
    for (size_t first = 0; first < count; first += BLOCK) {
        size_t some = MIN(BLOCK, count - first);
        for (size_t i = 0; i < some; i++)
            weigh(places, order, (double)(first + i), weights + i * order);
        for (size_t slab = 0; slab < outer; slab++) {
            double *few = coarse + slab * order * inner,
                   *many = fine + (slab * count + first) * inner;
            if (restricts)
                block_product((int)order, (int)inner, (int)some, transposed(w), many, step, few,
                              step, BLOCK_ADD);
            else
                block_product((int)some, (int)inner, (int)order, w, few, step, many, step,
                              BLOCK_ADD);
        }
    }
}

static bool along_all_axes(const coarse_nodes *c, double *coarse, double *fine, bool restricts) {
    auto_pool scratch = {0};
    double *stages[4] = {coarse, TAKE(&scratch, double, c->shape[0] * c->order[1] * c->order[2]),
                         TAKE(&scratch, double, c->shape[0] * c->shape[1] * c->order[2]), fine};
    bool ok = !scratch.failed;
    for (int step = 0; ok && step < 3; step++) {
        int axis = restricts ? 2 - step : step;
        along_axis(c, axis, stages[axis], stages[axis + 1], restricts);
    }
    return ok;
}

bool coarse_interpolate(const coarse_nodes *c, const double *coarse, double *fine) {
    return along_all_axes(c, (double *)coarse, fine, false);
}

bool coarse_restrict(const coarse_nodes *c, const double *fine, double *coarse) {
    for (size_t i = 0; i < coarse_count(c); i++)
        coarse[i] = 0;
    return along_all_axes(c, coarse, (double *)fine, true);
}
