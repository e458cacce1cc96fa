/* The observations as a block of targets sees them: the near ones singly, and far clusters as one
 * each. A variance depends on places and errors alone, so a cluster can be its most central member
 * with the precision of all. */
#include "server/models/field/calls/kriging/nearby.h"

static stand_in stand_in_for(const box_tree *tree, int32_t node, const vec3 *places,
                             const double *noise) {
    const int32_t *members = tree->order + node_begin(tree->count, node);
    int32_t count = node_size(tree->count, node);
    stand_in s = {0};
    vec3 centre = {0};
    for (int32_t i = 0; i < count; i++) {
        centre = vec3_step(centre, 1.0 / count, places[members[i]]);
        s.precision += noise[members[i]] > 0 ? 1 / noise[members[i]] : INFINITY;
    }
    for (int32_t i = 0; i < count; i++)
        if (i == 0 ||
            vec3_distance2(places[members[i]], centre) < vec3_distance2(places[s.member], centre))
            s.member = members[i];
    return s;
}

bool observation_tree_create(observation_tree *t, const vec3 *places, const double *noise,
                             int32_t count, const job *work, pool *memory, error *err) {
    if (!box_tree_of_points(&t->tree, places, count, 1, work, memory, err))
        return false;
    t->stand_ins = TAKE(memory, stand_in, 2 << t->tree.depth);
    for (int32_t node = 1; t->stand_ins && node < 2 << t->tree.depth; node++)
        t->stand_ins[node] = stand_in_for(&t->tree, node, places, noise);
    return t->stand_ins || OUT_OF_MEMORY(err);
}

static bool count_down(void *left, int32_t item) {
    (void)item;
    return --*(int *)left > 0;
}

int observations_within(const observation_tree *t, box bounds, int most) {
    int left = most;
    box_tree_visit(&t->tree, bounds, count_down, &left);
    return most - left;
}

/* Size over distance would give every scale the same share. The higher power favours the near
 * observations, which screen the others. */
static neighbour neighbour_at(const observation_tree *t, int32_t node, box targets) {
    const box_tree *tree = &t->tree;
    box own = tree->bounds[node];
    double gap =
        sqrt(box_gap2(own, targets)) + 0.02 * vec3_distance(targets.low, targets.high) + 1e-100;
    bool single = node_size(tree->count, node) < 2;
    double size = vec3_distance(own.low, own.high) +
                  (t->shows_slopes ? 0.3 * vec3_distance(targets.low, targets.high) : 0);
    return (neighbour){node, single ? -1 : size / (gap * sqrt(gap))};
}

/* Puts an item into a heap, most urgent first, from the free place `at`. */
static void rise(neighbour *heap, int at, neighbour item) {
    for (; at > 0 && heap[(at - 1) / 2].urgency < item.urgency; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = item;
}

static void replace_first(neighbour *heap, int count, neighbour item) {
    int at = 0;
    for (int child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1].urgency > heap[child].urgency;
        heap[at] = heap[child];
    }
    rise(heap, at, item);
}

int choose_neighbourhood(const observation_tree *t, box targets, int most, neighbour *chosen) {
    int count = 1;
    chosen[0] = neighbour_at(t, 1, targets);
    while (count < most && chosen[0].urgency >= 0) {
        int32_t node = chosen[0].node;
        replace_first(chosen, count, neighbour_at(t, 2 * node, targets));
        rise(chosen, count++, neighbour_at(t, 2 * node + 1, targets));
    }
    return count;
}

bool has_group_beside(const observation_tree *t, const neighbour *chosen, int count, vec3 target) {
    for (const neighbour *n = chosen; n < chosen + count; n++) {
        const box own = t->tree.bounds[n->node];
        if (vec3_distance2(own.low, own.high) > 4 * box_gap2(own, box_around(target, 0)))
            return true;
    }
    return false;
}
