/* Potentials of densities that are constant on each triangle, anywhere: close to the surface too.
 * With G = exp(-kappa r) / (4 pi r), the `outer` one is Green's formula, the double layer of
 * `values` less the single layer of `slopes`. The `inner` one is the unscreened single layer of
 * `densities`. */
/* Down a tree of the targets. A large node sums the triangles that are far from it at Chebyshev
 * points, and hands that on by interpolation; a small one sums the rest at its targets. */
#include "common/space/box_tree.h"
#include "server/kernels/laplace/influence.h"

enum { LEAF_SIZE = 32, SUBTREE_LEVEL = 4 };
static const double FAR_DIAGONALS = 0.6; /* of a node, from its box */

typedef struct {
    const layers *l;
    const job *work;
    const vec3 *targets;
    flat_triangle *triangles;
    int32_t *all;
    box_tree tree;
    size_t row; /* its length */
    double *rows;
    int level;
} evaluation;

/* Puts the triangles that are far from a box first, and returns their number. */
static size_t sort_by_distance(const evaluation *e, box bounds, const int32_t *open, size_t count,
                               int32_t *sorted) {
    const double reach = FAR_DIAGONALS * vec3_distance(bounds.low, bounds.high);
    size_t far = 0;
    for (size_t i = 0, last = count; i < count; i++) {
        const flat_triangle *t = &e->triangles[open[i]];
        bool is_far = box_gap2(box_around(t->centroid, 0), bounds) > square(reach + t->radius);
        sorted[is_far ? far++ : --last] = open[i];
    }
    return far;
}

static void add_sums(const evaluation *e, const layer_sums *above, const int32_t *triangles,
                     size_t count, layer_sums *s) {
    if (above)
        layer_sums_interpolate(above, e->row, s);
    layer_sums_add(e->l, e->triangles, triangles, count, s);
}

static void finish_leaf(const evaluation *e, int32_t node, const layer_sums *above,
                        const int32_t *open, size_t count, layer_sums *s) {
    const int32_t size = node_size(e->tree.count, node),
                  *own = e->tree.order + node_begin(e->tree.count, node);
    for (int j = 0; j < LEAF_SIZE; j++)
        for (int axis = 0; axis < 3; axis++)
            s->at[axis][j] = vec3_axis(e->targets[own[MIN(j, size - 1)]], axis);
    add_sums(e, above, open, count, s);
    for (size_t j = 0; j < (size_t)size; j++)
        for (size_t k = 0; k < e->row; k++)
            e->rows[(size_t)own[j] * e->row + k] = s->sums[k * PROXY_ROOM + j];
}

/* `above`, which may be NULL, has all but the `open` triangles. */
static bool descend(const evaluation *e, int32_t node, const layer_sums *above, const int32_t *open,
                    size_t count) {
    const int32_t size = node_size(e->tree.count, node);
    const bool is_leaf = node_level(node) == e->tree.depth;
    if (!is_leaf && size <= PROXIES * 3 / 2)
        return descend(e, 2 * node, above, open, count) &&
               descend(e, 2 * node + 1, above, open, count);
    auto_pool scratch = {0};
    layer_sums s = {e->tree.bounds[node], size,
                    .sums = TAKE_ROWS(&scratch, double, e->row, PROXY_ROOM)};
    int32_t *sorted = TAKE(&scratch, int32_t, is_leaf ? 0 : count);
    error ignored;
    bool ok = !scratch.failed && job_continues(e->work, &ignored);
    if (ok && is_leaf) {
        finish_leaf(e, node, above, open, count, &s);
    } else if (ok) {
        const size_t far = sort_by_distance(e, s.bounds, open, count, sorted);
        layer_sums_place_proxies(&s);
        add_sums(e, above, sorted, far, &s);
        ok = descend(e, 2 * node, &s, sorted + far, count - far) &&
             descend(e, 2 * node + 1, &s, sorted + far, count - far);
    }
    return ok;
}

static bool descend_subtree(void *context, size_t index) {
    const evaluation *e = context;
    return descend(e, (1 << e->level) + (int32_t)index, NULL, e->all,
                   (size_t)e->l->mesh->triangle_count);
}

bool layers_evaluate(const layers *l, const vec3 *targets, size_t count, double *rows,
                     const job *work, error *err) {
    auto_pool scratch = {0};
    const int32_t triangles = l->mesh->triangle_count;
    evaluation e = {l,
                    work,
                    targets,
                    TAKE(&scratch, flat_triangle, triangles),
                    TAKE(&scratch, int32_t, triangles),
                    .row = 2 * l->width + 1,
                    .rows = rows};
    bool ok = (!scratch.failed || OUT_OF_MEMORY(err)) &&
              box_tree_of_points(&e.tree, targets, (int32_t)count, LEAF_SIZE, work, &scratch, err);
    for (int32_t t = 0; ok && t < triangles; t++)
        e.triangles[e.all[t] = t] = flat_triangle_of(l->mesh, t);
    e.level = MIN(SUBTREE_LEVEL, e.tree.depth);
    return ok && (job_for(work, (size_t)1 << e.level, descend_subtree, &e) ||
                  (job_continues(work, err) && OUT_OF_MEMORY(err)));
}
