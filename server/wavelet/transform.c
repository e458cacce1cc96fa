#include "server/wavelet/transform.h"

#include "common/array.h"
#include "server/wavelet/rotation.h"

/* `stack` has room for the functions of one node on each level. */

static void analyse(const wavelet_basis *b, int32_t node, const double *elements, double *wavelets,
                    size_t width, double *scaling, double *stack) {
    const basis_node *n = &b->nodes[node];
    if (node_level(node) == b->depth) {
        const int32_t *element = b->order + node_begin(b->count, node);
        for (size_t i = 0; i < (size_t)n->size; i++)
            copy_row(stack + i * width, elements + (size_t)element[i] * width, width);
    } else {
        double *below = stack + (size_t)n->size * width;
        analyse(b, 2 * node, elements, wavelets, width, stack, below);
        analyse(b, 2 * node + 1, elements, wavelets, width,
                stack + (size_t)b->nodes[2 * node].scaling * width, below);
    }
    rotate_up(n, node_matrix(b, node), stack, scaling, wavelets + (size_t)n->first * width,
              (int)width);
}

static void synthesise(const wavelet_basis *b, int32_t node, const double *wavelets,
                       double *elements, size_t width, const double *scaling, double *stack) {
    const basis_node *n = &b->nodes[node];
    rotate_down(n, node_matrix(b, node), scaling, wavelets + (size_t)n->first * width, stack,
                (int)width);
    if (node_level(node) == b->depth) {
        const int32_t *element = b->order + node_begin(b->count, node);
        for (size_t i = 0; i < (size_t)n->size; i++)
            copy_row(elements + (size_t)element[i] * width, stack + i * width, width);
        return;
    }
    double *below = stack + (size_t)n->size * width;
    synthesise(b, 2 * node, wavelets, elements, width, stack, below);
    synthesise(b, 2 * node + 1, wavelets, elements, width,
               stack + (size_t)b->nodes[2 * node].scaling * width, below);
}

/* The halves of the tree below the root, which can be done side by side. */
typedef struct {
    const wavelet_basis *b;
    const double *from;
    double *to;
    size_t width, stack_size;
    double *root; /* the root's inputs, and after them a stack for each half */
} halves;

static bool open_halves(halves *h, const wavelet_basis *b, const double *from, double *to,
                        int width) {
    *h = (halves){
        b,   from, to, (size_t)width, (size_t)(b->depth + 1) * (size_t)b->largest * (size_t)width,
        NULL};
    h->root = calloc(3 * h->stack_size, sizeof *h->root);
    return h->root != NULL;
}

static double *scaling_of(const halves *h, size_t half) {
    return h->root + half * (size_t)h->b->nodes[2].scaling * h->width;
}

static bool analyse_half(void *context, size_t half) {
    const halves *h = context;
    analyse(h->b, 2 + (int32_t)half, h->from, h->to, h->width, scaling_of(h, half),
            h->root + (half + 1) * h->stack_size);
    return true;
}

static bool synthesise_half(void *context, size_t half) {
    const halves *h = context;
    synthesise(h->b, 2 + (int32_t)half, h->from, h->to, h->width, scaling_of(h, half),
               h->root + (half + 1) * h->stack_size);
    return true;
}

bool wavelet_analyse_shared(const wavelet_basis *basis, const double *elements, double *wavelets,
                            int width, const job *work) {
    halves h;
    if (!basis->nodes)
        return memcpy(wavelets, elements, (size_t)basis->count * (size_t)width * sizeof *elements);
    if (!open_halves(&h, basis, elements, wavelets, width))
        return false;
    if (basis->depth == 0) {
        analyse(basis, 1, elements, wavelets, h.width, h.root, h.root);
    } else {
        job_for(work, 2, analyse_half, &h);
        rotate_up(&basis->nodes[1], node_matrix(basis, 1), h.root, h.root, wavelets, width);
    }
    free(h.root);
    return true;
}

bool wavelet_synthesise_shared(const wavelet_basis *basis, const double *wavelets, double *elements,
                               int width, const job *work) {
    halves h;
    if (!basis->nodes)
        return memcpy(elements, wavelets, (size_t)basis->count * (size_t)width * sizeof *elements);
    if (!open_halves(&h, basis, wavelets, elements, width))
        return false;
    if (basis->depth == 0) {
        synthesise(basis, 1, wavelets, elements, h.width, h.root, h.root);
    } else {
        rotate_down(&basis->nodes[1], node_matrix(basis, 1), h.root, wavelets, h.root, width);
        job_for(work, 2, synthesise_half, &h);
    }
    free(h.root);
    return true;
}

static int32_t leaf_at(const wavelet_basis *basis, int32_t position) {
    int32_t node = 1;
    while (node_level(node) < basis->depth)
        node = 2 * node + (position >= node_begin(basis->count, 2 * node + 1));
    return node;
}

int64_t wavelet_column_size(const wavelet_basis *basis, int32_t position) {
    int64_t size = !basis->nodes;
    for (int32_t node = size ? 0 : leaf_at(basis, position); node; node /= 2)
        size += basis->nodes[node].size - basis->nodes[node].scaling;
    return size;
}

bool wavelet_column(const wavelet_basis *basis, int32_t position, int32_t column, buffer *entries) {
    if (!basis->nodes)
        return buffer_append(entries, &(sparse_entry){position, column, 1}, sizeof(sparse_entry));
    const size_t room = (size_t)basis->largest;
    auto_pool scratch = {0};
    double *inputs = TAKE(&scratch, double, 3 * room);
    if (!inputs)
        return false;
    double *scaling = inputs + room, *wavelets = scaling + room;
    int32_t node = leaf_at(basis, position);
    inputs[position - node_begin(basis->count, node)] = 1;
    for (; node; node /= 2) {
        const basis_node *n = &basis->nodes[node];
        rotate_up(n, node_matrix(basis, node), inputs, scaling, wavelets, 1);
        for (int32_t k = 0; k < n->size - n->scaling; k++)
            buffer_append(entries, &(sparse_entry){(int32_t)n->first + k, column, wavelets[k]},
                          sizeof(sparse_entry));
        const int32_t sibling_first = node % 2 && node > 1 ? basis->nodes[node - 1].scaling : 0;
        memset(inputs, 0, room * sizeof *inputs);
        memcpy(inputs + sibling_first, scaling, (size_t)n->scaling * sizeof *inputs);
    }
    return !entries->failed;
}
