/* The potential 1 / r of many charges or dipoles at many points, and its derivatives, in linear
 * time: a fast multipole method on two cluster trees. Small sums are direct. No result depends on
 * the number of threads. */
#include "server/kernels/laplace/multipoles.h"

enum {
    LEAF_SIZE = 128,    /* where direct sums and expansions take about equally long */
    SUBTREE_LEVEL = 5,  /* of the targets, where threads take over */
    DIRECT_TARGETS = 64 /* in one step of a direct sum */
};
/* Two cells are far if their radii add up to less than this share of their distance. */
static const double OPENING = 0.45;
/* A fast sum costs each point about as much as this many direct terms. */
static const double TERMS_PER_POINT = 1500;

struct cell {
    vec3 centre;
    double radius;
};

static bool tree_create(point_tree *t, const point_set *points, int others, const job *work,
                        pool *memory, error *err) {
    pool scratch = {0};
    box_tree tree;
    /* The leaves of a far sparser set would be too wide to be far from anything. */
    const int leaf_size = points->count < others / 4 ? LEAF_SIZE / 4 : LEAF_SIZE;
    box *boxes = TAKE(&scratch, box, points->count);
    for (int i = 0; boxes && i < points->count; i++)
        boxes[i] = box_around(point_set_at(points, i), 0);
    bool ok = boxes && box_tree_build(&tree, boxes, points->count, leaf_size, work, memory, err) &&
              point_set_allocate(&t->points, points->count, points->normal[0] != NULL, memory) &&
              (t->cells = TAKE(memory, struct cell, 2 << tree.depth));
    pool_release(&scratch);
    if (!ok)
        return OUT_OF_MEMORY(err);
    t->order = tree.order;
    t->depth = tree.depth;
    for (int i = 0; i < points->count; i++)
        point_set_copy(&t->points, i, points, tree.order[i]);
    for (int32_t node = 1; node < 2 << tree.depth; node++) {
        vec3 centre = box_centre(tree.bounds[node]);
        double radius2 = 0;
        for (int32_t i = node_begin(tree.count, node), end = node_end(tree.count, node); i < end;
             i++)
            radius2 = MAX(radius2, vec3_distance2(centre, point_set_at(&t->points, i)));
        t->cells[node] = (struct cell){centre, sqrt(radius2)};
    }
    return true;
}

bool fast_sum_create(fast_sum *s, const point_set *sources, const point_set *targets,
                     const job *work, pool *memory, error *err) {
    *s = (fast_sum){{.points = *sources}, {.points = *targets}};
    if ((double)sources->count * targets->count <
        TERMS_PER_POINT * ((double)sources->count + targets->count))
        return true;
    if (!tree_create(&s->sources, sources, targets->count, work, memory, err))
        return false;
    s->targets = s->sources;
    return sources == targets ||
           tree_create(&s->targets, targets, sources->count, work, memory, err);
}

/* Its arrays are in the order of the trees. */
typedef struct {
    const fast_sum *s;
    const job *work;
    point_sources sources;
    point_fields fields;
    expansion *multipoles;
    int level;
} summation;

static point_fields fields_from(point_fields f, int first) {
    return (point_fields){
        f.potential ? f.potential + first : NULL, f.gradient ? f.gradient + first : NULL,
        f.slope_gradient ? f.slope_gradient + first : NULL, f.nearest2 ? f.nearest2 + first : NULL};
}

static point_sources sources_of(const summation *m, int32_t node) {
    int32_t count = m->sources.points.count, first = node_begin(count, node);
    return (point_sources){point_set_part(&m->sources.points, first, node_size(count, node)),
                           m->sources.strengths + first, m->sources.dipoles};
}

static bool is_wanted(const summation *m) {
    error ignored;
    return job_continues(m->work, &ignored);
}

static bool sum_directly(void *context, size_t step) {
    const summation *m = context;
    int first = (int)step * DIRECT_TARGETS;
    point_set targets = point_set_part(&m->s->targets.points, first, DIRECT_TARGETS);
    point_fields out = fields_from(m->fields, first);
    fields_of_points(&m->sources, &targets, &out);
    return is_wanted(m);
}

static bool find_multipole(void *context, size_t index) {
    const summation *m = context;
    int32_t node = (1 << m->level) + (int32_t)index;
    m->multipoles[node].centre = m->s->sources.cells[node].centre;
    point_sources own = sources_of(m, node);
    if (m->level == m->s->sources.depth)
        multipole_of_points(&own, &m->multipoles[node]);
    else
        multipole_of_halves(&m->multipoles[2 * node], &m->multipoles[node]);
    return true;
}

/* Sorts the sources below one node into those far from a target and those left for later. The
 * larger of two cells is opened. */
static void sort_source(const fast_sum *s, int32_t target, int32_t source, buffer *far,
                        buffer *near) {
    const struct cell *a = &s->targets.cells[target], *b = &s->sources.cells[source];
    bool target_opens = node_level(target) < s->targets.depth && a->radius >= b->radius;
    if (a->radius + b->radius < OPENING * vec3_distance(a->centre, b->centre)) {
        buffer_append(far, &source, sizeof source);
    } else if (target_opens || node_level(source) == s->sources.depth) {
        buffer_append(near, &source, sizeof source);
    } else {
        sort_source(s, target, 2 * source, far, near);
        sort_source(s, target, 2 * source + 1, far, near);
    }
}

static void finish_leaf(const summation *m, int32_t leaf, const expansion *local,
                        const int32_t *near, size_t count) {
    const point_set *all = &m->s->targets.points;
    int32_t first = node_begin(all->count, leaf);
    point_set targets = point_set_part(all, first, node_size(all->count, leaf));
    point_fields out = fields_from(m->fields, first);
    fields_of_local(local, &targets, &out);
    for (size_t i = 0; i < count; i++) {
        point_sources sources = sources_of(m, near[i]);
        fields_of_points(&sources, &targets, &out);
    }
}

/* `parent`, which may be NULL, has the field of all but the `open` sources. */
static bool descend(const summation *m, int32_t target, const expansion *parent,
                    const int32_t *open, size_t count) {
    auto_buffer far = {0}, near = {0};
    for (size_t i = 0; i < count; i++)
        sort_source(m->s, target, open[i], &far, &near);
    expansion local = {.centre = m->s->targets.cells[target].centre};
    if (parent)
        local_of_parent(parent, &local);
    local_of_multipoles(m->multipoles, BUFFER_ITEMS(&far, int32_t),
                        (int)BUFFER_COUNT(&far, int32_t), &local);
    bool ok = !far.failed && !near.failed && is_wanted(m);
    const int32_t *left = BUFFER_ITEMS(&near, int32_t);
    size_t left_count = BUFFER_COUNT(&near, int32_t);
    if (node_level(target) == m->s->targets.depth)
        finish_leaf(m, target, &local, left, left_count);
    else
        ok = ok && descend(m, 2 * target, &local, left, left_count) &&
             descend(m, 2 * target + 1, &local, left, left_count);
    return ok;
}

static bool descend_subtree(void *context, size_t index) {
    const summation *m = context;
    return descend(m, (1 << m->level) + (int32_t)index, NULL, &(int32_t){1}, 1);
}

static void clear(point_fields f, int count) {
    for (int i = 0; i < count; i++) {
        if (f.potential)
            f.potential[i] = 0;
        if (f.gradient)
            f.gradient[i] = (vec3){0, 0, 0};
        if (f.slope_gradient)
            f.slope_gradient[i] = (vec3){0, 0, 0};
        if (f.nearest2)
            f.nearest2[i] = INFINITY;
    }
}

static void scatter(point_fields from, const int32_t *order, int count, point_fields to) {
    for (int i = 0; i < count; i++) {
        if (to.potential)
            to.potential[order[i]] = from.potential[i];
        if (to.gradient)
            to.gradient[order[i]] = from.gradient[i];
        if (to.slope_gradient)
            to.slope_gradient[order[i]] = from.slope_gradient[i];
        if (to.nearest2)
            to.nearest2[order[i]] = from.nearest2[i];
    }
}

static bool sum_on_trees(summation *m, point_fields out, pool *scratch) {
    const point_tree *sources = &m->s->sources, *targets = &m->s->targets;
    int count = targets->points.count;
    double *strengths = TAKE(scratch, double, sources->points.count);
    m->multipoles = TAKE(scratch, expansion, 2 << sources->depth);
    m->fields = (point_fields){out.potential ? TAKE(scratch, double, count) : NULL,
                               out.gradient ? TAKE(scratch, vec3, count) : NULL,
                               out.slope_gradient ? TAKE(scratch, vec3, count) : NULL,
                               out.nearest2 ? TAKE(scratch, double, count) : NULL};
    if (scratch->failed)
        return false;
    for (int i = 0; i < sources->points.count; i++)
        strengths[i] = m->sources.strengths[sources->order[i]];
    m->sources.strengths = strengths;
    clear(m->fields, count);
    for (m->level = sources->depth; m->level >= 0; m->level--)
        job_for(m->work, (size_t)1 << m->level, find_multipole, m);
    m->level = MIN(SUBTREE_LEVEL, targets->depth);
    bool ok = job_for(m->work, (size_t)1 << m->level, descend_subtree, m);
    scatter(m->fields, targets->order, count, out);
    return ok;
}

bool fast_sum_apply(const fast_sum *s, const double *strengths, bool dipoles, point_fields out,
                    const job *work, error *err) {
    enum { LEAST_SHARED_TERMS = 1000000 }; /* starting threads takes as long */
    summation m = {s, work, {s->sources.points, strengths, dipoles}, .fields = out};
    int count = s->targets.points.count;
    bool small = (double)count * s->sources.points.count < LEAST_SHARED_TERMS;
    auto_pool scratch = {0};
    clear(out, count);
    bool ok = s->targets.order ? sum_on_trees(&m, out, &scratch)
                               : job_for(small ? &ONE_THREAD : work,
                                         (size_t)(count + DIRECT_TARGETS - 1) / DIRECT_TARGETS,
                                         sum_directly, &m);
    return job_continues(work, err) && (ok || OUT_OF_MEMORY(err));
}
