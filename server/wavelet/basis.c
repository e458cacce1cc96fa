#include "server/wavelet/basis.h"

#include "server/algebra/block.h"
#include "server/wavelet/moment_split.h"

/* On a surface, moments under this share of the largest are left in the wavelets (with three
 * vanishing moments; each further one is about a third as large). It saves a quarter of the
 * entries. */
static const double SURFACE_CUTOFF = 0.02, ROUNDING_CUTOFF = 1e-11;

/* Smaller leaves cost more in bookkeeping than they save in kernel evaluations. */
enum { SMALLEST_LEAF_LIMIT = 24 };

typedef struct {
    int size, scaling;
    double *matrix;
    double *moments;  /* of the scaling functions, a row each */
    int32_t *support; /* in a leaf, per function */
} built_node;

typedef struct {
    const quadrature *q;
    const cluster_tree *tree;
    monomials list;
    int degree, columns;
    int flat_count; /* of the moments that vanish on a flat piece */
    double cutoff;
    int level; /* being built */
    built_node *nodes;
    pool *pools; /* per worker */
} construction;

/* Restates the moments of `count` functions about another cluster, by the binomial theorem. */
static void shift_moments(const construction *c, const cluster *from, const cluster *to,
                          const double *moments, int count, double *out, double *shift) {
    double factor[3][MAX_VANISHING_MOMENTS + 1][MAX_VANISHING_MOMENTS + 2];
    double ratio = from->radius / to->radius;
    for (int axis = 0; axis < 3; axis++) {
        /* factor[axis][n][k] is the coefficient of x^k in (offset + ratio x)^n. */
        double offset = vec3_axis(vec3_sub(from->centre, to->centre), axis) / to->radius;
        for (int k = 0; k <= c->degree; k++)
            factor[axis][0][k] = k == 0;
        for (int n = 1; n <= c->degree; n++)
            for (int k = 0; k <= c->degree; k++)
                factor[axis][n][k] =
                    offset * factor[axis][n - 1][k] + (k ? ratio * factor[axis][n - 1][k - 1] : 0);
    }
    for (int old = 0; old < c->columns; old++)
        for (int new = 0; new < c->columns; new ++) {
            const int *k = c->list.terms[old].power, *n = c->list.terms[new].power;
            shift[old * c->columns + new] =
                factor[0][n[0]][k[0]] * factor[1][n[1]][k[1]] * factor[2][n[2]][k[2]];
        }
    block_product(count, c->columns, c->columns, by_rows(moments, c->columns), shift, c->columns,
                  out, c->columns, BLOCK_SET);
}

static void element_moments(const construction *c, const cluster *frame, const int32_t *functions,
                            int count, double *moments, double *values) {
    const sparse *w = &c->q->weights;
    memset(moments, 0, (size_t)count * (size_t)c->columns * sizeof *moments);
    for (int f = 0; f < count; f++, moments += c->columns)
        for (int64_t at = w->start[functions[f]]; at < w->start[functions[f] + 1]; at++) {
            vec3 p =
                vec3_scale(vec3_sub(c->q->points[w->row[at]], frame->centre), 1 / frame->radius);
            const double x[3] = {p.x, p.y, p.z};
            moments[0] += values[0] = w->value[at];
            for (int t = 1; t < c->columns; t++)
                moments[t] += values[t] =
                    values[c->list.terms[t].parent] * x[c->list.terms[t].axis];
        }
}

/* A leaf is refined further, so that its wavelets are as local as they can be, and the steps are
 * multiplied into one matrix. */
typedef struct {
    int size;
    int32_t begin;
    double *functions; /* a row each, over the leaf's elements */
    double *moments;   /* a row each; valid for scaling functions */
    int32_t *support;
    double *inputs, *input_moments, *q, *scratch;
} leaf;

/* Leaves the functions of `node` in the rows of its elements, scaling functions first. Returns
 * their number, and in `frame` the cluster that their moments refer to. */
static int refine(const construction *c, leaf *l, int32_t node, cluster *frame) {
    int32_t count = c->tree->count, begin = node_begin(count, node);
    size_t size = (size_t)node_size(count, node), first = (size_t)(begin - l->begin);
    size_t n = (size_t)l->size, columns = (size_t)c->columns;
    double *functions = l->functions + first * n, *moments = l->moments + first * columns;
    int32_t *support = l->support + first;
    *frame = cluster_around(c->q, c->tree->order + begin, (int32_t)size);
    int inputs = (int)size;
    /* Halves with no more elements than moments would have no wavelets. */
    size_t largest_undivided = c->flat_count == 1 ? 2 : 2 * (size_t)c->flat_count + 1;
    if (size <= largest_undivided) {
        element_moments(c, frame, c->tree->order + begin, inputs, moments, l->scratch);
    } else {
        cluster frames[2];
        size_t half = (size_t)node_size(count, 2 * node);
        size_t left = (size_t)refine(c, l, 2 * node, &frames[0]);
        size_t right = (size_t)refine(c, l, 2 * node + 1, &frames[1]);
        inputs = (int)(left + right);
        shift_moments(c, &frames[0], frame, moments, (int)left, l->input_moments, l->scratch);
        shift_moments(c, &frames[1], frame, moments + half * columns, (int)right,
                      l->input_moments + left * columns, l->scratch);
        memcpy(moments, l->input_moments, (size_t)inputs * columns * sizeof *moments);
        /* The right child's scaling functions move in front of the left child's wavelets. */
        memcpy(l->inputs, functions + half * n, right * n * sizeof *functions);
        memmove(functions + (left + right) * n, functions + left * n,
                (half - left) * n * sizeof *functions);
        memcpy(functions + left * n, l->inputs, right * n * sizeof *functions);
        memmove(support + left + right, support + left, (half - left) * sizeof *support);
    }
    int scaling;
    moment_split(&c->list, c->degree, c->cutoff, inputs, moments, l->q, l->scratch, &scaling);
    memcpy(l->inputs, functions, (size_t)inputs * n * sizeof *functions);
    block_product(inputs, l->size, inputs, transposed(by_rows(l->q, inputs)), l->inputs, l->size,
                  functions, l->size, BLOCK_SET);
    for (int i = 0; i < inputs; i++)
        support[i] = (int32_t)size;
    return scaling;
}

static bool build_leaf(const construction *c, int32_t node, built_node *out, double *scratch,
                       pool *temporary) {
    int n = out->size;
    leaf l = {n,
              node_begin(c->tree->count, node),
              TAKE_ROWS(temporary, double, n, n),
              out->moments,
              out->support,
              TAKE_ROWS(temporary, double, n, n),
              TAKE(temporary, double, n * c->columns),
              TAKE_ROWS(temporary, double, n, n),
              scratch};
    if (temporary->failed)
        return false;
    for (int i = 0; i < n; i++)
        l.functions[i * n + i] = 1;
    cluster frame;
    out->scaling = refine(c, &l, node, &frame);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            out->matrix[i * n + j] = l.functions[j * n + i];
    return true;
}

static bool build_node(void *context, size_t index) {
    const construction *c = context;
    int32_t node = (1 << c->level) + (int32_t)index;
    bool is_leaf = c->level == c->tree->depth;
    built_node *out = &c->nodes[node];
    out->size = is_leaf ? node_size(c->tree->count, node)
                        : c->nodes[2 * node].scaling + c->nodes[2 * node + 1].scaling;
    pool *memory = &c->pools[job_worker()], temporary = {0};
    out->matrix = TAKE(memory, double, out->size * out->size);
    out->moments = TAKE(memory, double, out->size * c->columns);
    out->support = is_leaf ? TAKE(memory, int32_t, out->size) : NULL;
    double *scratch = TAKE(&temporary, double, (c->columns + 1) * c->columns + out->size);
    bool ok = scratch && !memory->failed;
    if (ok && is_leaf) {
        ok = build_leaf(c, node, out, scratch, &temporary);
    } else if (ok) {
        double *row = out->moments;
        for (int32_t child = 2 * node; child <= 2 * node + 1; child++) {
            shift_moments(c, &c->tree->clusters[child], &c->tree->clusters[node],
                          c->nodes[child].moments, c->nodes[child].scaling, row, scratch);
            row += c->nodes[child].scaling * c->columns;
        }
        moment_split(&c->list, c->degree, c->cutoff, out->size, out->moments, out->matrix, scratch,
                     &out->scaling);
    }
    pool_release(&temporary);
    return ok;
}

static bool pack(wavelet_space *space, const built_node *built, pool *memory) {
    int32_t count = space->tree.count, node_count = 2 << space->tree.depth, largest = 0;
    basis_node *nodes = TAKE(memory, basis_node, node_count);
    int64_t wavelets = 0, numbers = 0;
    for (int32_t node = 1; nodes && node < node_count; node++) {
        nodes[node] =
            (basis_node){built[node].size, node == 1 ? 0 : built[node].scaling, wavelets, numbers};
        wavelets += nodes[node].size - nodes[node].scaling;
        numbers += (int64_t)nodes[node].size * nodes[node].size;
        largest = MAX(largest, nodes[node].size);
    }
    double *matrices = TAKE(memory, double, numbers);
    space->support = TAKE(memory, int32_t, count);
    if (!nodes || !matrices || !space->support)
        return false;
    for (int32_t node = 1; node < node_count; node++) {
        const basis_node *n = &nodes[node];
        memcpy(matrices + n->matrix, built[node].matrix,
               (size_t)n->size * (size_t)n->size * sizeof *matrices);
        for (int i = n->scaling; i < n->size; i++)
            space->support[n->first + i - n->scaling] =
                built[node].support ? built[node].support[i] : node_size(count, node);
    }
    space->basis =
        (wavelet_basis){count, space->tree.depth, largest, space->tree.order, nodes, matrices};
    return true;
}

/* How many polynomials of degree below `moments` the functions can tell apart, where flat. */
static int count_flat_moments(const quadrature *q, int moments, bool surface) {
    box all = EMPTY_BOX;
    for (int32_t i = 0; i < q->weights.size; i++)
        all = box_join(all, q->supports[i]);
    int count = moments;
    if (all.high.y > all.low.y || all.high.z > all.low.z)
        count = count * (moments + 1) / 2;
    return all.high.z > all.low.z && !surface ? count * (moments + 2) / 3 : count;
}

bool wavelet_space_create(wavelet_space *space, const quadrature *q, int moments, bool surface,
                          const job *work, pool *memory, error *err) {
    construction c = {.q = q,
                      .tree = &space->tree,
                      .degree = moments,
                      .flat_count = count_flat_moments(q, moments, surface),
                      .cutoff =
                          surface ? SURFACE_CUTOFF * pow(3, MIN(0, 3 - moments)) : ROUNDING_CUTOFF};
    space->moments = moments;
    if (!cluster_tree_create(&space->tree, q, MAX(SMALLEST_LEAF_LIMIT, 3 * c.flat_count), work,
                             memory, err))
        return false;
    auto_pool scratch = {0};
    c.nodes = TAKE(&scratch, built_node, 2 << space->tree.depth);
    c.pools = TAKE(&scratch, pool, work->threads);
    bool ok =
        monomials_create(&c.list, space->tree.dimension, moments, &scratch) && !scratch.failed;
    c.columns = ok ? c.list.first[moments + 1] : 0;
    for (c.level = space->tree.depth; ok && c.level >= 0; c.level--)
        ok = job_for(work, (size_t)1 << c.level, build_node, &c);
    ok = ok && pack(space, c.nodes, memory);
    for (int w = 0; c.pools && w < work->threads; w++)
        pool_release(&c.pools[w]);
    return ok || OUT_OF_MEMORY(err);
}

void wavelet_basis_save(const wavelet_basis *basis, sections *out) {
    size_t nodes = (size_t)2 << basis->depth;
    const basis_node *last = &basis->nodes[nodes - 1];
    sections_add(out, "basis", "order", basis->order, (size_t)basis->count * sizeof(int32_t));
    sections_add(out, "basis", "nodes", basis->nodes, nodes * sizeof(basis_node));
    sections_add(out, "basis", "matrices", basis->matrices,
                 (size_t)(last->matrix + (int64_t)last->size * last->size) * sizeof(double));
}

bool wavelet_basis_view(wavelet_basis *basis, const sections *in, error *err) {
    size_t count, nodes, numbers;
    wavelet_basis b = {.order = sections_array(in, "basis", "order", sizeof(int32_t), &count),
                       .nodes = sections_array(in, "basis", "nodes", sizeof(basis_node), &nodes),
                       .matrices =
                           sections_array(in, "basis", "matrices", sizeof(double), &numbers)};
    if (count < 1 || count > INT32_MAX / 8 || nodes < 2 || nodes > 2 * count ||
        (nodes & (nodes - 1)) || !b.matrices || b.nodes[1].scaling != 0)
        return DAMAGED(err, "basis");
    b.count = (int32_t)count;
    b.depth = node_level((int32_t)nodes) - 1;
    int64_t wavelets = 0, matrix = 0;
    for (int32_t node = 1; node < (int32_t)nodes; node++) {
        const basis_node *n = &b.nodes[node];
        int64_t inputs = node_level(node) == b.depth
                             ? node_size(b.count, node)
                             : (int64_t)b.nodes[2 * node].scaling + b.nodes[2 * node + 1].scaling;
        if (n->size != inputs || n->size > b.count || n->scaling < 0 || n->scaling > n->size ||
            n->first != wavelets || n->matrix != matrix || matrix > (int64_t)numbers)
            return DAMAGED(err, "basis");
        wavelets += n->size - n->scaling;
        matrix += (int64_t)n->size * n->size;
        b.largest = MAX(b.largest, n->size);
    }
    bool wrong = matrix != (int64_t)numbers;
    for (size_t i = 0; i < count; i++)
        wrong |= (uint32_t)b.order[i] >= count;
    *basis = b;
    return !wrong || DAMAGED(err, "basis");
}
