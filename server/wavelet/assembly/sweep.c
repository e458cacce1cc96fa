/* The wavelets of each node meet those of its own and all coarser levels in one walk down the tree.
 * On the way back, the entries against two children's scaling functions are rotated into those
 * against their parent's functions. */
#include "server/wavelet/assembly/estimates.h"
#include "server/wavelet/assembly/threshold.h"

/* Far wavelets are visited if their entries are estimated above this share of the threshold (first
 * compression). The estimate is several times too large. */
static const double WAVELET_MARGIN = 1;
/* Far scaling functions count as zero below this share (second compression). It is smaller because
 * many of them add up in one entry. */
static const double SCALING_MARGIN = 0.3;
/* A covariance's estimates are looser: even twice these margins leave its errors as they are. */
static const double COVARIANCE_MARGINS = 4;

typedef struct {
    const sweeping *s;
    int side, level;
    function_range wavelets;
    double *stack, *scratch;
    buffer *found;
    double margins;
} walk;

static const block_view NEGLIGIBLE = {0};

/* Each entry is made by the finer of its nodes; within a level, by the row node. */
static bool makes_entries(const walk *w, int32_t other) {
    const int32_t *step_of = w->s->a->settings->step_of;
    if (step_of)
        return step_of[other] >= step_of[w->wavelets.node];
    if (w->s->a->symmetric)
        return other <= w->wavelets.node;
    return w->side == ROWS || node_level(other) < w->level;
}

/* A node's block with itself, which keeps its whole diagonal. */
static sparse_entry *keep_own_entries(const sweeping *s, block_view block, wavelet_run own,
                                      sparse_entry *next) {
    double compensation = s->a->settings->compensation;
    for (int i = 0; i < own.count; i++) {
        wavelet_run row = {own.first + i, 1}, after = {row.first + 1, own.count - i - 1};
        keep_large_entries(block_from(block, i, 0), row, (wavelet_run){own.first, i}, s->e.scale,
                           &next);
        double added = compensation > 0 ? compensation * square(s->e.scale[row.first]) : 0;
        *next++ = (sparse_entry){row.first, row.first, block_at(block, i, i) + added};
        if (!s->a->symmetric && after.count > 0)
            keep_large_entries(block_from(block, i, i + 1), row, after, s->e.scale, &next);
    }
    return next;
}

static void keep_entries(const walk *w, int32_t other, block_view block) {
    const basis_node *nodes = w->s->a->space->basis.nodes, *n = &nodes[other];
    wavelet_run own = {(int32_t)nodes[w->wavelets.node].first, w->wavelets.count};
    wavelet_run partners = {(int32_t)n->first, n->size - n->scaling};
    buffer *out = w->found;
    sparse_entry *next =
        buffer_extend(out, (size_t)own.count * (size_t)partners.count * sizeof *next);
    if (!next)
        return;
    sparse_entry *first = next;
    block = block_from(block, 0, n->scaling);
    if (other == w->wavelets.node)
        next = keep_own_entries(w->s, block, own, next);
    else
        keep_large_entries(block, own, partners, w->s->e.scale, &next);
    for (; w->side == COLUMNS && first < next; first++)
        *first = (sparse_entry){first->column, first->row, first->value};
    out->size = (size_t)((char *)next - out->data);
}

static bool descendants_matter(const walk *w, int32_t other, const outlook *view) {
    const estimates *e = &w->s->e;
    const node_sizes *sizes = e->sizes[!w->side];
    if (node_level(other) == w->level)
        return false;
    for (int32_t child = 2 * other; child <= 2 * other + 1; child++) {
        /* A child is nearer than its parent, but not so much as to gain this factor. */
        if (estimate(e, view, &sizes[child].subtree) < w->margins * WAVELET_MARGIN / 16)
            continue;
        outlook closer = estimates_outlook(e, w->side, w->wavelets.node, child);
        if (estimate(e, &closer, &sizes[child].subtree) > w->margins * WAVELET_MARGIN)
            return true;
    }
    return false;
}

static block_view visit(const walk *w, int32_t other);

static block_view from_children(const walk *w, int32_t other, double *out) {
    const wavelet_basis *b = &w->s->a->space->basis;
    const double *matrix = node_matrix(b, other);
    int size = b->nodes[other].size;
    block_mode mode = BLOCK_SET;
    for (int32_t child = 2 * other; child <= 2 * other + 1; child++) {
        block_view part = visit(w, child);
        if (part.data) {
            block_product(w->wavelets.count, size, b->nodes[child].scaling, part, matrix, size, out,
                          size, mode);
            mode = BLOCK_ADD;
        }
        matrix += b->nodes[child].scaling * size;
    }
    return mode == BLOCK_ADD ? by_rows(out, size) : NEGLIGIBLE;
}

static block_view find_block(const walk *w, int32_t other) {
    const assembly *a = w->s->a;
    const estimates *e = &w->s->e;
    int32_t node = w->wavelets.node;
    int level = node_level(other), size = a->space->basis.nodes[other].size;
    double *out = w->stack + (size_t)level * w->s->block_size;
    if (level == w->level) {
        block_view stored = near_wavelets(a, w->side, node, other, out);
        if (stored.data)
            return stored;
    } else if (!nodes_are_far(a, node, other)) {
        return from_children(w, other, out);
    }
    outlook view = estimates_outlook(e, w->side, node, other);
    if (descendants_matter(w, other, &view))
        return from_children(w, other, out);
    const node_sizes *sizes = &e->sizes[!w->side][other];
    bool needed = estimate(e, &view, &sizes->scaling) >= w->margins * SCALING_MARGIN;
    needed = needed || (makes_entries(w, other) &&
                        estimate(e, &view, &sizes->wavelets) > w->margins * WAVELET_MARGIN);
    if (!needed)
        return NEGLIGIBLE;
    far_block(a, w->side, w->wavelets, (function_range){other, 0, size}, out, size, w->scratch);
    return by_rows(out, size);
}

/* The entries against all functions of `other`, valid until the next visit on its level. */
static block_view visit(const walk *w, int32_t other) {
    block_view block = find_block(w, other);
    if (block.data && makes_entries(w, other))
        keep_entries(w, other, block);
    return block;
}

bool sweep_node(const sweeping *s, int32_t node, int worker, buffer *out) {
    const assembly *a = s->a;
    const basis_node *n = &a->space->basis.nodes[node];
    walk w = {s,
              ROWS,
              node_level(node),
              {node, n->scaling, n->size - n->scaling},
              s->stacks + (size_t)worker * (size_t)(a->space->tree.depth + 1) * s->block_size,
              a->scratch + (size_t)worker * a->scratch_size,
              out,
              a->settings->dimension ? COVARIANCE_MARGINS : 1};
    for (; w.wavelets.count > 0 && w.side <= (a->symmetric ? ROWS : COLUMNS); w.side++)
        visit(&w, 1);
    return !out->failed;
}

bool sweep_prepare(sweeping *s, const assembly *a, pool *memory) {
    const wavelet_basis *b = &a->space->basis;
    *s = (sweeping){.a = a, .block_size = (size_t)b->largest * (size_t)b->largest};
    s->stacks = TAKE_ROWS(memory, double, s->block_size, (b->depth + 1) * a->work->threads);
    if (!s->stacks || !estimates_create(&s->e, a, memory))
        return false;
    for (int32_t i = 0; a->settings->compensation > 0 && i < b->count; i++)
        *a->settings->added += a->settings->compensation * square(s->e.scale[i]);
    return true;
}
