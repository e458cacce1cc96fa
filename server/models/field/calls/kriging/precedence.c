/* Places in an order from coarse to fine, in which each can be predicted from its nearest earlier
 * ones. In a sweep from one side, each prediction would extrapolate, and errors would compound. */
#include "server/models/field/calls/kriging/nearby.h"

static bool group_level(precedence *p, int32_t begin, int32_t count, const job *work, error *err) {
    auto_pool scratch = {0};
    box_tree tree;
    const int32_t *order = pool_copy(&scratch, p->order + begin, (size_t)count * sizeof *order);
    const vec3 *places = pool_copy(&scratch, p->places + begin, (size_t)count * sizeof *places);
    bool ok = ((order && places) || OUT_OF_MEMORY(err)) &&
              box_tree_of_points(&tree, places, count, 8, work, &scratch, err);
    for (int32_t i = 0; ok && i < count; i++) {
        p->order[begin + i] = order[tree.order[i]];
        p->places[begin + i] = places[tree.order[i]];
    }
    return ok;
}

bool precedence_create(precedence *p, const vec3 *places, int32_t count, int32_t first,
                       bool grouped, const job *work, pool *memory, error *err) {
    *p = (precedence){count, first, TAKE(memory, int32_t, count),
                      .places = TAKE(memory, vec3, count)};
    if (!p->order || !p->places)
        return OUT_OF_MEMORY(err);
    unsigned short state[3] = {1, 2, 3};
    for (int32_t i = 0; i < count; i++) {
        int32_t other = (int32_t)(erand48(state) * (i + 1));
        p->order[i] = p->order[other];
        p->order[other] = i;
    }
    for (int32_t i = 0; i < count; i++)
        p->places[i] = places[p->order[i]];
    for (int level = 0; precedence_level_end(p, level - 1) < count; level++) {
        const int32_t begin = precedence_level_end(p, level - 1),
                      end = precedence_level_end(p, level);
        if ((grouped && !group_level(p, begin, end - begin, work, err)) ||
            !box_tree_of_points(&p->trees[level], p->places, end, 8, work, memory, err))
            return false;
    }
    return true;
}

int precedence_neighbours(const precedence *p, int32_t rank, int32_t before, int most,
                          int32_t *ranks) {
    int level = 0, count = 0;
    while (rank >= precedence_level_end(p, level))
        level++;
    box_tree_neighbours(&p->trees[level], p->places[rank], most, ranks);
    for (int i = 0; i < most; i++)
        if (ranks[i] >= 0 && ranks[i] < before)
            ranks[count++] = ranks[i];
    return count;
}
