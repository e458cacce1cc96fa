/* The order of elimination for a truncated factor. It depends on the basis alone.
 *
 * The nodes of the cluster tree are eliminated level by level, the finest first. Each level is cut
 * into STRIPES subtrees that advance together, so nodes with successive steps lie far apart and can
 * be worked on side by side. A node's wavelets, the narrowest first, fill one or more panels. */
#include "server/factor/truncated/truncated.h"

/* Wider wavelets reach further, and a panel has one pattern. So it ends where the width of its
 * wavelets has grown by half, once it has this many columns. */
enum { LEAST_PANEL_WIDTH = 4 };

typedef struct {
    int32_t wavelet, support;
} member;

static int narrowest_first(const void *left, const void *right) {
    const member *a = left, *b = right;
    return a->support != b->support ? a->support - b->support : a->wavelet - b->wavelet;
}

/* Only in a leaf do the wavelets differ in the number of functions that they are made from. */
static void list_members(const wavelet_basis *b, int32_t node, member *members) {
    const basis_node *n = &b->nodes[node];
    const double *matrix = node_matrix(b, node);
    bool leaf = node_level(node) == b->depth;
    for (int j = n->scaling; j < n->size; j++) {
        member *m = &members[j - n->scaling];
        *m = (member){(int32_t)n->first + j - n->scaling, !leaf};
        for (int i = 0; leaf && i < n->size; i++)
            m->support += matrix[i * n->size + j] != 0;
    }
    qsort(members, (size_t)(n->size - n->scaling), sizeof *members, narrowest_first);
}

/* The width of the panel that starts at `members`, of which `count` are left. */
static int panel_width(const member *members, int count) {
    int alike = MIN(count, LEAST_PANEL_WIDTH);
    int32_t support = members[alike - 1].support;
    while (alike < count && 2 * members[alike].support < 3 * support)
        alike++;
    int pieces = (alike + SLAB - 1) / SLAB;
    return (alike + pieces - 1) / pieces;
}

static void add_step(sequence *s, const wavelet_basis *b, int32_t node, uint8_t half,
                     member *members, buffer lists[2]) {
    const elimination_step *before =
        s->step_count ? &s->steps[s->step_count - 1] : &(elimination_step){0};
    elimination_step *t = &s->steps[s->step_of[node] = s->step_count++];
    *t = (elimination_step){node, before->first + before->width,
                            b->nodes[node].size - b->nodes[node].scaling,
                            .first_panel = s->panel_count};
    list_members(b, node, members);
    for (int done = 0; done < t->width; t->panel_count++, s->panel_count++) {
        panel p = {.first = t->first + done, .width = panel_width(members + done, t->width - done)};
        for (int32_t row = p.first; row < p.first + p.width; row++, done++) {
            s->order[row] = members[done].wavelet;
            s->row_of[members[done].wavelet] = row;
            s->panel_of[row] = s->panel_count;
        }
        s->step_of_panel[s->panel_count] = s->step_of[node];
        buffer_append(&lists[0], &p, sizeof p);
        buffer_append(&lists[1], &half, sizeof half);
    }
}

bool sequence_create(sequence *s, const wavelet_basis *basis, pool *memory, pool *scratch,
                     error *err) {
    int32_t nodes = 2 << basis->depth;
    *s = (sequence){.size = basis->count,
                    .steps = TAKE(scratch, elimination_step, nodes),
                    .step_of = TAKE(scratch, int32_t, nodes),
                    .order = TAKE(memory, int32_t, basis->count),
                    .row_of = TAKE(scratch, int32_t, basis->count),
                    .step_of_panel = TAKE(scratch, int32_t, basis->count),
                    .panel_of = TAKE(scratch, int32_t, basis->count)};
    member *members = TAKE(scratch, member, basis->largest);
    if (scratch->failed || !s->order)
        return OUT_OF_MEMORY(err);
    buffer lists[2] = {0};
    for (int32_t count = nodes / 2; count >= 1; count /= 2) {
        int32_t stripes = MIN(count, STRIPES), length = count / stripes;
        for (int32_t step = 0; step < length; step++)
            for (int32_t stripe = 0; stripe < stripes; stripe++)
                add_step(s, basis, count + stripe * length + step, 2 * stripe >= stripes, members,
                         lists);
    }
    s->panels = BUFFER_ITEMS(&lists[0], panel);
    s->halves = BUFFER_ITEMS(&lists[1], uint8_t);
    bool kept = pool_adopt(memory, lists[0].data);
    kept &= pool_adopt(memory, lists[1].data);
    return (kept && !lists[0].failed && !lists[1].failed) || OUT_OF_MEMORY(err);
}
