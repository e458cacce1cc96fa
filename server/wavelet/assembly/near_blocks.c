/* The entries between near clusters, each level's from those of the level below. */
#include "server/wavelet/assembly/assembly.h"

enum { SUBTREE_LEVEL = 7 }; /* from which on one thread makes all the rounded rows below a node */

static bool is_stored(const assembly *a, int32_t node, int64_t pair) {
    return pair < a->near_start[node + 1] && (!a->symmetric || a->near[pair] <= node);
}

/* The numbers in the stored blocks of the nodes from `first` to `end` - 1: between all functions,
 * or only the scaling functions. */
static size_t count_numbers(const assembly *a, int32_t first, int32_t end, bool scaling) {
    const basis_node *nodes = a->space->basis.nodes;
    size_t total = 0;
    for (int32_t node = first; node < end; node++)
        for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++) {
            const basis_node *m = &nodes[node], *n = &nodes[a->near[pair]];
            total += (size_t)(scaling ? m->scaling * n->scaling : m->size * n->size);
        }
    return total;
}

/* Points the whole blocks of those nodes into `room`. */
static void lay_out_blocks(const assembly *a, int32_t first, int32_t end, double *room) {
    const basis_node *nodes = a->space->basis.nodes;
    for (int32_t node = first; node < end; node++)
        for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++) {
            a->blocks[pair] = room;
            room += (size_t)nodes[node].size * (size_t)nodes[a->near[pair]].size;
        }
}

typedef struct {
    int32_t leaf, index;
} place;

typedef struct {
    const assembly *a;
    const place *places; /* per element */
    /* For rounded blocks. */
    buffer *rows;     /* per worker: the blocks of its node */
    pool *packed;     /* per worker */
    pool *for_parent; /* per node: the entries between scaling functions */
} stage;

typedef bool row_step(const stage *s, int32_t node);

typedef struct {
    const stage *s;
    row_step *step;
    int32_t first;
} level_pass;

static bool run_row(void *context, size_t index) {
    const level_pass *pass = context;
    return pass->step(pass->s, pass->first + (int32_t)index);
}

static bool for_level(const stage *s, int level, row_step *step) {
    return job_for(s->a->work, (size_t)1 << level, run_row, &(level_pass){s, step, 1 << level});
}

static bool fill_leaf_row(const stage *s, int32_t node) {
    const assembly *a = s->a;
    const wavelet_basis *b = &a->space->basis;
    const int32_t first_leaf = 1 << b->depth, index = node - first_leaf;
    const patch *columns = a->sides[COLUMNS].leaves;
    bool mirrors = !a->symmetric && !a->rounded; /* rounded rows exist one at a time */
    double *scratch = a->scratch + (size_t)job_worker() * a->scratch_size;
    for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++) {
        int32_t other = a->near[pair];
        if (a->op->entries)
            a->op->entries(a->op->entries_context, b->order + node_begin(b->count, node),
                           b->nodes[node].size, b->order + node_begin(b->count, other),
                           b->nodes[other].size, a->blocks[pair]);
        else if (!a->op->blocks)
            operator_block(a->op, &a->sides[ROWS].leaves[index], &columns[other - first_leaf],
                           a->blocks[pair], scratch);
        else if (other <= node || !mirrors)
            a->op->blocks(&columns[index], &columns[other - first_leaf], a->blocks[pair],
                          mirrors && other < node ? a->blocks[near_pair(a, other, node)] : NULL);
    }
    return true;
}

static bool insert_exact_entries(const stage *s, int32_t node) {
    const assembly *a = s->a;
    const wavelet_basis *b = &a->space->basis;
    const sparse *exact = a->op->exact;
    const int32_t *elements = b->order + node_begin(b->count, node);
    int32_t leaf = 0;
    double *block = NULL;
    for (int i = 0; exact && i < b->nodes[node].size; i++)
        for (int64_t at = exact->start[elements[i]]; at < exact->start[elements[i] + 1]; at++) {
            place column = s->places[exact->row[at]];
            if (column.leaf != leaf) {
                int64_t pair = near_pair(a, node, leaf = column.leaf);
                block = pair < 0 ? NULL : a->blocks[pair];
            }
            double *entry = block ? block + i * b->nodes[leaf].size + column.index : NULL;
            if (entry)
                *entry = exact->value[at] + (a->op->exact_adds ? *entry : 0);
        }
    return true;
}

/* The entries between the scaling functions of the children of two nodes. */
static void fill_from_children(const assembly *a, int32_t row, int32_t column, double *block,
                               double *scratch) {
    const basis_node *nodes = a->space->basis.nodes;
    int step = nodes[column].size;
    for (int32_t r = 2 * row; r <= 2 * row + 1; r++)
        for (int32_t c = 2 * column; c <= 2 * column + 1; c++) {
            double *out = block + (r % 2 ? nodes[r - 1].scaling * step : 0) +
                          (c % 2 ? nodes[c - 1].scaling : 0);
            block_view child = near_block(a, r, c);
            if (!child.data)
                far_block(a, ROWS, (function_range){r, 0, nodes[r].scaling},
                          (function_range){c, 0, nodes[c].scaling}, out, step, scratch);
            for (int i = 0; child.data && i < nodes[r].scaling; i++)
                for (int j = 0; j < nodes[c].scaling; j++)
                    out[i * step + j] = block_at(child, i, j);
        }
}

static bool compute_row(const stage *s, int32_t node) {
    const assembly *a = s->a;
    const wavelet_basis *b = &a->space->basis;
    const bool is_leaf = node_level(node) == b->depth;
    double *scratch = a->scratch + (size_t)job_worker() * a->scratch_size;
    if (is_leaf && !a->settings->row_sums)
        insert_exact_entries(s, node);
    for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++) {
        int32_t other = a->near[pair];
        int m = b->nodes[node].size, n = b->nodes[other].size;
        double *block = a->blocks[pair];
        if (!is_leaf)
            fill_from_children(a, node, other, block, scratch);
        block_product(m, n, n, by_rows(block, n), node_matrix(b, other), n, scratch, n, BLOCK_SET);
        block_product(m, n, m, transposed(by_rows(node_matrix(b, node), m)), scratch, n, block, n,
                      BLOCK_SET);
    }
    return true;
}

static bool make_whole_blocks(const stage *s, pool *memory) {
    const assembly *a = s->a;
    const int depth = a->space->basis.depth;
    const int32_t leaves = 1 << depth;
    double *room = TAKE(memory, double, count_numbers(a, 1, 2 * leaves, false));
    if (!room)
        return false;
    lay_out_blocks(a, 1, 2 * leaves, room);
    for_level(s, depth, fill_leaf_row);
    if (a->settings->row_sums &&
        !(for_level(s, depth, insert_exact_entries) && impose_row_sums(a, memory)))
        return false;
    for (int level = depth; level >= 0; level--)
        for_level(s, level, compute_row);
    return true;
}

static size_t count_packed_bytes(const assembly *a, int32_t node) {
    const basis_node *nodes = a->space->basis.nodes;
    size_t total = 0;
    for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++)
        total += packed_bytes(packing_of(a, node), nodes[node].size * nodes[a->near[pair]].size);
    return total;
}

/* Leaves in `blocks` only the entries between scaling functions. Each row has room of its own,
 * which fits in the gaps that earlier steps have left in the heap. */
static bool round_row(const stage *s, int32_t node) {
    const assembly *a = s->a;
    const basis_node *nodes = a->space->basis.nodes;
    const packing how = packing_of(a, node);
    float *packed = pool_take(&s->packed[job_worker()], count_packed_bytes(a, node), 1);
    double *kept = TAKE(&s->for_parent[node], double, count_numbers(a, node, node + 1, true));
    if (!packed || !kept)
        return false;
    for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++) {
        const basis_node *other = &nodes[a->near[pair]];
        const double *block = a->blocks[pair];
        const int count = nodes[node].size * other->size;
        pack_numbers(how, block, count, a->rounded[pair] = packed);
        packed += packed_bytes(how, count) / sizeof *packed;
        a->blocks[pair] = kept;
        for (int i = 0; i < nodes[node].scaling; i++, kept += other->scaling)
            memcpy(kept, block + i * other->size, (size_t)other->scaling * sizeof *kept);
    }
    return true;
}

/* A row needs only those of its node's children. Depth first, few of those exist at a time. */
static bool make_rounded_row(const stage *s, int32_t node) {
    const assembly *a = s->a;
    const int level = node_level(node), depth = a->space->basis.depth;
    if (level >= SUBTREE_LEVEL && level < depth &&
        !(make_rounded_row(s, 2 * node) && make_rounded_row(s, 2 * node + 1)))
        return false;
    s->rows[job_worker()].size = 0;
    double *room = buffer_extend(&s->rows[job_worker()],
                                 count_numbers(a, node, node + 1, false) * sizeof *room);
    if (!room)
        return false;
    lay_out_blocks(a, node, node + 1, room);
    if (level == depth)
        fill_leaf_row(s, node);
    compute_row(s, node);
    for (int32_t child = 2 * node; level < depth && child <= 2 * node + 1; child++)
        pool_release(&s->for_parent[child]);
    return round_row(s, node);
}

static bool make_rounded_blocks(stage *s, pool *memory) {
    const assembly *a = s->a;
    const int32_t nodes = 2 << a->space->basis.depth;
    auto_pool scratch = {0};
    s->rows = TAKE(&scratch, buffer, a->work->threads);
    s->packed = TAKE(&scratch, pool, a->work->threads);
    s->for_parent = TAKE(&scratch, pool, nodes);
    bool ok = !scratch.failed;
    for (int level = MIN(SUBTREE_LEVEL, a->space->basis.depth); ok && level >= 0; level--)
        ok = for_level(s, level, make_rounded_row);
    for (int32_t node = 1; !scratch.failed && node < nodes; node++)
        pool_release(&s->for_parent[node]);
    for (int worker = 0; !scratch.failed && worker < a->work->threads; worker++) {
        buffer_release(&s->rows[worker]);
        pool_merge(memory, &s->packed[worker]);
    }
    return ok;
}

/* The first node of the coarsest level whose blocks lose next to nothing in 16 bits. A covariance
 * has none: its fine entries are small beside its coarse ones. */
static int32_t find_first_in_shorts(const assembly *a) {
    const double share_of_threshold = 0.03;
    const wavelet_basis *b = &a->space->basis;
    for (int32_t node = 1; !a->settings->dimension && node < 2 << b->depth; node *= 2) {
        const double weight = level_weight(node_size(b->count, node));
        const double threshold = a->settings->threshold * pow(weight, 2 * a->settings->level_power);
        if (SHORTS_RESOLUTION <= share_of_threshold * threshold)
            return node;
    }
    return INT32_MAX;
}

bool near_blocks_create(assembly *a, pool *memory, error *err) {
    const wavelet_basis *b = &a->space->basis;
    const bool rounded = a->settings->rounded;
    int32_t nodes = 2 << b->depth;
    place *places = TAKE(memory, place, b->count);
    if (!places || !list_near_pairs(a, memory))
        return OUT_OF_MEMORY(err);
    a->first_in_shorts = find_first_in_shorts(a);
    size_t bytes = 0;
    for (int32_t node = 1; node < nodes; node++)
        bytes += rounded ? count_packed_bytes(a, node)
                         : count_numbers(a, node, node + 1, false) * sizeof(double);
    if (!job_affords(a->work, (double)bytes, err))
        return false;
    a->blocks = TAKE(memory, double *, a->near_start[nodes]);
    a->rounded = rounded ? TAKE(memory, float *, a->near_start[nodes]) : NULL;
    if (!a->blocks || (rounded && !a->rounded))
        return OUT_OF_MEMORY(err);
    for (int32_t leaf = nodes / 2; leaf < nodes; leaf++)
        for (int32_t i = 0; i < b->nodes[leaf].size; i++)
            places[b->order[node_begin(b->count, leaf) + i]] = (place){leaf, i};
    stage s = {a, .places = places};
    return (rounded ? make_rounded_blocks(&s, memory) : make_whole_blocks(&s, memory)) ||
           OUT_OF_MEMORY(err);
}
