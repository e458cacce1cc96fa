#include "common/space/box_tree.h"

typedef struct {
    vec3 centre;
    double key;
    int32_t item;
} entry;

static bool before(const entry *a, const entry *b) {
    return a->key < b->key || (a->key == b->key && a->item < b->item);
}

/* Quickselect: moves the entries that sort before position `nth` in front of it. */
static void select_nth(entry *e, int32_t low, int32_t high, int32_t nth) {
    uint32_t state = 1;
    while (low < high) {
        state = state * 1664525U + 1013904223U; /* scattered pivots: sorted input is common */
        entry pivot = e[low + (int32_t)((uint64_t)state * (uint32_t)(high - low + 1) >> 32)];
        int32_t i = low, j = high;
        while (i <= j) {
            while (before(&e[i], &pivot))
                i++;
            while (before(&pivot, &e[j]))
                j--;
            if (i <= j) {
                entry swapped = e[i];
                e[i++] = e[j];
                e[j--] = swapped;
            }
        }
        if (nth <= j)
            high = j;
        else if (nth >= i)
            low = i;
        else
            return;
    }
}

/* Down to `levels` below the node. */
static void halve(entry *e, int32_t count, int32_t node, int levels) {
    int32_t begin = node_begin(count, node), end = node_end(count, node);
    if (end - begin <= 2 || levels == 0)
        return;
    box centres = EMPTY_BOX;
    for (int32_t i = begin; i < end; i++)
        centres = box_include(centres, e[i].centre);
    vec3 side = vec3_sub(centres.high, centres.low);
    int axis = side.x >= side.y && side.x >= side.z ? 0 : side.y >= side.z ? 1 : 2;
    /* A slight tilt makes the cut through a row of a regular grid one step, not a comb. */
    const double tilt = 1e-6;
    for (int32_t i = begin; i < end; i++) {
        vec3 p = vec3_sub(e[i].centre, centres.low);
        e[i].key = vec3_axis(p, axis) +
                   tilt * (vec3_axis(p, (axis + 1) % 3) + 1e-3 * vec3_axis(p, (axis + 2) % 3));
    }
    select_nth(e, begin, end - 1, node_end(count, 2 * node));
    halve(e, count, 2 * node, levels - 1);
    halve(e, count, 2 * node + 1, levels - 1);
}

typedef struct {
    entry *entries;
    int32_t count;
    int level, levels;
} halving;

static bool halve_node(void *context, size_t index) {
    const halving *h = context;
    halve(h->entries, h->count, (1 << h->level) + (int32_t)index, h->levels);
    return true;
}

/* Level by level until there is a subtree for each thread, or they are too small to share. */
static void halve_all(entry *entries, int32_t count, const job *work) {
    enum { LEAST_SHARED = 4000, ALL_LEVELS = 32 };
    for (halving h = {entries, count, 0, 1}; h.levels == 1; h.level++) {
        if (1 << h.level >= work->threads || count >> h.level < LEAST_SHARED)
            h.levels = ALL_LEVELS;
        job_for(work, (size_t)1 << h.level, halve_node, &h);
    }
}

bool box_tree_build(box_tree *tree, const box *items, int32_t count, int leaf_size, const job *work,
                    pool *memory, error *err) {
    *tree = (box_tree){.count = count, .items = items};
    while ((int64_t)leaf_size << tree->depth < count)
        tree->depth++;
    int32_t leaves = 1 << tree->depth;
    auto_pool scratch = {0};
    entry *entries = TAKE(&scratch, entry, count);
    tree->order = TAKE(memory, int32_t, count);
    tree->bounds = TAKE(memory, box, 2 * leaves);
    if (!entries || !tree->order || !tree->bounds)
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < count; i++)
        entries[i] = (entry){.centre = box_centre(items[i]), .item = i};
    halve_all(entries, count, work);
    for (int32_t node = leaves; node < 2 * leaves; node++) {
        tree->bounds[node] = EMPTY_BOX;
        for (int32_t i = node_begin(count, node); i < node_end(count, node); i++) {
            tree->order[i] = entries[i].item;
            tree->bounds[node] = box_join(tree->bounds[node], items[entries[i].item]);
        }
    }
    for (int32_t node = leaves - 1; node >= 1; node--)
        tree->bounds[node] = box_join(tree->bounds[2 * node], tree->bounds[2 * node + 1]);
    return true;
}

static bool boxes_meet(const box *a, const box *b) {
    return a->low.x <= b->high.x && b->low.x <= a->high.x && a->low.y <= b->high.y &&
           b->low.y <= a->high.y && a->low.z <= b->high.z && b->low.z <= a->high.z;
}

static bool visit_node(const box_tree *tree, int32_t node, const box *query, box_visitor *visit,
                       void *context) {
    if (!boxes_meet(&tree->bounds[node], query))
        return true;
    if (node_level(node) < tree->depth)
        return visit_node(tree, 2 * node, query, visit, context) &&
               visit_node(tree, 2 * node + 1, query, visit, context);
    int32_t end = node_end(tree->count, node);
    for (int32_t i = node_begin(tree->count, node); i < end; i++)
        if (boxes_meet(&tree->items[tree->order[i]], query) && !visit(context, tree->order[i]))
            return false;
    return true;
}

bool box_tree_visit(const box_tree *tree, box query, box_visitor *visit, void *context) {
    return visit_node(tree, 1, &query, visit, context);
}

typedef struct {
    box point;
    int32_t skip;
    int count;
    int32_t *best; /* nearest first */
    double *gaps2;
} search;

static void search_node(const box_tree *tree, int32_t node, search *s) {
    if (box_gap2(tree->bounds[node], s->point) >= s->gaps2[s->count - 1])
        return;
    if (node_level(node) < tree->depth) {
        int32_t nearer = 2 * node + (box_gap2(tree->bounds[2 * node + 1], s->point) <
                                     box_gap2(tree->bounds[2 * node], s->point));
        search_node(tree, nearer, s);
        search_node(tree, nearer ^ 1, s);
        return;
    }
    for (int32_t i = node_begin(tree->count, node); i < node_end(tree->count, node); i++) {
        double gap2 = box_gap2(tree->items[tree->order[i]], s->point);
        int place = s->count - 1;
        if (!(gap2 < s->gaps2[place]) || tree->order[i] == s->skip)
            continue;
        for (; place > 0 && gap2 < s->gaps2[place - 1]; place--) {
            s->gaps2[place] = s->gaps2[place - 1];
            s->best[place] = s->best[place - 1];
        }
        s->gaps2[place] = gap2;
        s->best[place] = tree->order[i];
    }
}

int32_t box_tree_nearest(const box_tree *tree, vec3 point, int32_t skip, double *distance) {
    int32_t best = -1;
    double gap2 = INFINITY;
    search_node(tree, 1, &(search){{point, point}, skip, 1, &best, &gap2});
    *distance = sqrt(gap2);
    return best;
}

void box_tree_neighbours(const box_tree *tree, vec3 point, int count, int32_t *items) {
    double gaps2[MOST_NEIGHBOURS];
    for (int i = 0; i < count; i++) {
        items[i] = -1;
        gaps2[i] = INFINITY;
    }
    if (count > 0)
        search_node(tree, 1, &(search){{point, point}, -1, count, items, gaps2});
}

bool box_tree_of_points(box_tree *tree, const vec3 *points, int32_t count, int leaf_size,
                        const job *work, pool *memory, error *err) {
    box *boxes = TAKE(memory, box, count);
    for (int32_t i = 0; boxes && i < count; i++)
        boxes[i] = box_around(points[i], 0);
    return (boxes || OUT_OF_MEMORY(err)) &&
           box_tree_build(tree, boxes, count, leaf_size, work, memory, err);
}
