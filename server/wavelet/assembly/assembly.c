#include "server/wavelet/assembly/assembly.h"

/* A pair is near if the parents are and it is not far itself. */
bool list_near_pairs(assembly *a, pool *memory) {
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
            if (!nodes_are_far(a, node, other))
                buffer_append(&list, &other, sizeof other);
        }
        a->near_start[node + 1] = (int64_t)BUFFER_COUNT(&list, int32_t);
    }
    a->near = BUFFER_ITEMS(&list, int32_t);
    return pool_adopt(memory, list.data) && !list.failed;
}

int64_t near_pair(const assembly *a, int32_t row, int32_t column) {
    int64_t low = a->near_start[row], length = a->near_start[row + 1] - low;
    while (length > 1) {
        int64_t half = length / 2;
        low += a->near[low + half] <= column ? half : 0;
        length -= half;
    }
    return a->near[low] == column ? low : -1;
}

block_view near_block(const assembly *a, int32_t row, int32_t column) {
    int64_t pair = near_pair(a, row, column);
    if (pair < 0)
        return (block_view){0};
    if (a->symmetric && column > row)
        return transposed(near_block(a, column, row));
    const basis_node *n = &a->space->basis.nodes[column];
    return by_rows(a->blocks[pair], a->rounded ? n->scaling : n->size);
}

block_view near_wavelets(const assembly *a, int side, int32_t own, int32_t other, double *room) {
    const basis_node *n = &a->space->basis.nodes[own];
    if (!a->rounded) {
        block_view whole =
            side == ROWS ? near_block(a, own, other) : transposed(near_block(a, other, own));
        return whole.data ? block_from(whole, n->scaling, 0) : whole;
    }
    bool own_is_row = a->symmetric ? other <= own : side == ROWS;
    int64_t pair = own_is_row ? near_pair(a, own, other) : near_pair(a, other, own);
    if (pair < 0)
        return (block_view){0};
    const int columns = a->space->basis.nodes[other].size, skipped = own_is_row ? n->scaling : 0;
    unpack_numbers(packing_of(a, own), a->rounded[pair], skipped * columns,
                   (n->size - skipped) * columns, room);
    return own_is_row ? by_rows(room, columns)
                      : block_from(transposed(by_rows(room, n->size)), n->scaling, 0);
}

void far_block(const assembly *a, int side, function_range own, function_range other, double *out,
               int out_step, double *scratch) {
    const skeleton *x = &a->sides[side].skeletons[own.node];
    const skeleton *y = &a->sides[!side].skeletons[other.node];
    const basis_node *nodes = a->space->basis.nodes;
    int p = x->points.count, q = y->points.count, own_size = nodes[own.node].size;
    double *kernel = scratch, *tested = scratch + (size_t)p * (size_t)q;
    block_view half = by_rows(tested, q);
    if (side == ROWS) {
        a->op->kernel(a->op->parameters, &x->points, &y->points, kernel);
        block_product(own.count, q, p, transposed(by_rows(x->weights + own.first, own_size)),
                      kernel, q, tested, q, BLOCK_SET);
    } else {
        a->op->kernel(a->op->parameters, &y->points, &x->points, kernel);
        block_product(q, own.count, p, by_rows(kernel, p), x->weights + own.first, own_size, tested,
                      own.count, BLOCK_SET);
        half = transposed(by_rows(tested, own.count));
    }
    block_product(own.count, other.count, q, half, y->weights + other.first, nodes[other.node].size,
                  out, out_step, BLOCK_SET);
}

void far_term_sizes(const assembly *a, int32_t node, double tolerance,
                    double sizes[MAX_DEGREE + 1]) {
    const cluster *clusters = a->space->tree.clusters;
    double radius = clusters[node].radius, largest[DECAY_ORDERS] = {0}, decay[DECAY_ORDERS],
           power = 1;
    for (int step = 0; step < 40; step++) {
        double distance =
            fmax(radius / a->settings->separation, 1e-10 * clusters[1].radius) * pow(2, step);
        a->op->decay(a->op->parameters, distance, DECAY_ORDERS, decay);
        for (int n = 0; n < DECAY_ORDERS; n++)
            largest[n] = MAX(largest[n], decay[n]);
        if (distance > clusters[1].radius)
            break;
    }
    for (int degree = 0; degree <= MAX_DEGREE; degree++, power *= radius) {
        sizes[degree] = degree < DECAY_ORDERS
                            ? fmin(largest[degree] * power / tolerance, 1 / FINEST_INTERPOLATION)
                            : a->settings->separation * sizes[degree - 1];
    }
}
