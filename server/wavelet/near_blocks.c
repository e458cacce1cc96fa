#include "server/wavelet/near_blocks.h"

#include <string.h>

#include "server/wavelet/row_sums.h"

/* A pair is near if the parents are and it is not far itself. */
static bool list_near_pairs(assembly *a, pool *memory) {
    const cluster_tree *tree = &a->space->tree;
    int32_t nodes = 2 << tree->depth;
    buffer list = {0};
    a->near_start = TAKE(memory, int64_t, nodes + 1);
    if (!a->near_start || !buffer_append(&list, &(int32_t){1}, sizeof(int32_t)))
        return false;
    a->near_start[2] = 1;
    for (int32_t node = 2; node < nodes && !list.failed; node++) {
        for (int64_t at = 2 * a->near_start[node / 2]; at < 2 * a->near_start[node / 2 + 1]; at++) {
            int32_t other = 2 * BUFFER_ITEMS(&list, int32_t)[at / 2] + (int32_t)(at % 2);
            if (!clusters_are_far(&tree->clusters[node], &tree->clusters[other]))
                buffer_append(&list, &other, sizeof other);
        }
        a->near_start[node + 1] = (int64_t)BUFFER_COUNT(&list, int32_t);
    }
    a->near = BUFFER_ITEMS(&list, int32_t);
    return pool_adopt(memory, list.data) && !list.failed;
}

static bool is_stored(const assembly *a, int32_t node, int64_t pair) {
    return pair < a->near_start[node + 1] && (!a->symmetric || a->near[pair] <= node);
}

static bool allocate_blocks(assembly *a, pool *memory) {
    const basis_node *nodes = a->space->basis.nodes;
    int32_t node_count = 2 << a->space->tree.depth;
    size_t total = 0;
    for (int32_t node = 1; node < node_count; node++)
        for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++)
            total += (size_t)nodes[node].size * (size_t)nodes[a->near[pair]].size;
    double *next = TAKE(memory, double, total);
    a->blocks = TAKE(memory, double *, a->near_start[node_count]);
    if (!next || !a->blocks)
        return false;
    for (int32_t node = 1; node < node_count; node++)
        for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++) {
            a->blocks[pair] = next;
            next += (size_t)nodes[node].size * (size_t)nodes[a->near[pair]].size;
        }
    return true;
}

typedef struct {
    int32_t leaf, index;
} place;

typedef struct {
    const assembly *a;
    const place *places; /* per element */
    int level;
} stage;

static bool fill_leaf_row(void *context, size_t index, int worker) {
    const assembly *a = ((const stage *)context)->a;
    int32_t first_leaf = 1 << a->space->basis.depth, node = first_leaf + (int32_t)index;
    const patch *columns = a->sides[COLUMNS].leaves;
    double *scratch = a->scratch + (size_t)worker * a->scratch_size;
    for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++) {
        int32_t other = a->near[pair];
        if (!a->op->blocks)
            operator_block(a->op, &a->sides[ROWS].leaves[index], &columns[other - first_leaf],
                           a->blocks[pair], scratch);
        else if (other <= node)
            a->op->blocks(&columns[index], &columns[other - first_leaf], a->blocks[pair],
                          a->symmetric || other == node ? NULL
                                                        : a->blocks[near_pair(a, other, node)]);
    }
    return true;
}

static void insert_exact_entries(const stage *s, int32_t node) {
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
}

static bool correct_leaf_row(void *context, size_t index, int worker) {
    (void)worker;
    const stage *s = context;
    insert_exact_entries(s, (1 << s->level) + (int32_t)index);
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

static bool compute_row(void *context, size_t index, int worker) {
    const stage *s = context;
    const assembly *a = s->a;
    const wavelet_basis *b = &a->space->basis;
    int32_t node = (1 << s->level) + (int32_t)index;
    double *scratch = a->scratch + (size_t)worker * a->scratch_size;
    if (s->level == b->depth && !a->settings->row_sums)
        insert_exact_entries(s, node);
    for (int64_t pair = a->near_start[node]; is_stored(a, node, pair); pair++) {
        int32_t other = a->near[pair];
        int m = b->nodes[node].size, n = b->nodes[other].size;
        double *block = a->blocks[pair];
        if (s->level < b->depth)
            fill_from_children(a, node, other, block, scratch);
        block_product(m, n, n, by_rows(block, n), node_matrix(b, other), n, scratch, n, BLOCK_SET);
        block_product(m, n, m, transposed(by_rows(node_matrix(b, node), m)), scratch, n, block, n,
                      BLOCK_SET);
    }
    return true;
}

bool near_blocks_create(assembly *a, pool *memory) {
    const wavelet_basis *b = &a->space->basis;
    place *places = TAKE(memory, place, b->count);
    if (!places || !list_near_pairs(a, memory) || !allocate_blocks(a, memory))
        return false;
    for (int32_t leaf = 1 << b->depth; leaf < 2 << b->depth; leaf++)
        for (int32_t i = 0; i < b->nodes[leaf].size; i++)
            places[b->order[node_begin(b->count, leaf) + i]] = (place){leaf, i};
    stage s = {a, places, b->depth};
    job_for(a->work, (size_t)1 << b->depth, fill_leaf_row, &s);
    if (a->settings->row_sums && !(job_for(a->work, (size_t)1 << b->depth, correct_leaf_row, &s) &&
                                   impose_row_sums(a, memory)))
        return false;
    for (; s.level >= 0; s.level--)
        job_for(a->work, (size_t)1 << s.level, compute_row, &s);
    return true;
}
