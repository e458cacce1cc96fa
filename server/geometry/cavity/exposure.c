#include "server/geometry/cavity/exposure.h"

#include "common/buffer.h"

/* A point covered by less than this counts as exposed, so that rounding cannot hide a circle that
 * three spheres share. */
static const double TOUCH = 1e-10;

bool sphere_is_exposed(const covered_sphere *sphere, vec3 direction) {
    for (int32_t i = 0; i < sphere->cap_count; i++)
        if (vec3_dot(direction, sphere->caps[i].axis) > sphere->caps[i].cosine + TOUCH)
            return false;
    return true;
}

vec3 arc_nearest_point(const arc *a, vec3 point) {
    vec3 offset = vec3_sub(point, a->centre);
    vec3 planar = vec3_step(offset, -vec3_dot(offset, a->axis), a->axis);
    double length = vec3_norm(planar);
    if (length > 1e-9 * a->radius && vec3_dot(planar, a->middle) >= length * a->half_cosine)
        return vec3_step(a->centre, a->radius / length, planar);
    return a->ends[vec3_distance2(point, a->ends[1]) < vec3_distance2(point, a->ends[0])];
}

/* Places on a circle are in quarters, which rise with the angle but take no arc tangent: a
 * direction's place along the square |x| + |y| = 1. */
static const double WHOLE_TURN = 4;

static double quarters_of(double x, double y) {
    const double share = x / (fabs(x) + fabs(y));
    return y < 0 ? 3 + share : 1 - share;
}

static double angle_of(double quarters) {
    const double x = fabs(quarters - 2) - 1, upper = atan2(1 - fabs(x), x);
    return quarters > 2 ? 2 * M_PI - upper : upper;
}

typedef struct {
    double from, to;
    int32_t cuts[2]; /* as an arc's */
} interval;

typedef struct {
    buffer caps, intervals[2];
    pool memory;
} workspace;

typedef struct {
    const ball *balls;
    box_tree tree;
    bool *hidden; /* inside another ball */
    covered_sphere *spheres;
    buffer *arcs; /* per ball, so that their order does not depend on the threads */
    workspace *workspaces;
} survey;

typedef struct {
    const survey *s;
    int32_t self;
    buffer *caps;
} neighbourhood;

static bool does_not_hide(void *context, int32_t other) {
    const neighbourhood *n = context;
    ball a = n->s->balls[n->self], b = n->s->balls[other];
    bool larger = b.radius > a.radius || (b.radius == a.radius && other < n->self);
    return !(larger && vec3_distance(a.centre, b.centre) + a.radius <= b.radius * (1 + 1e-9));
}

static bool mark_hidden(void *context, size_t i) {
    survey *s = context;
    neighbourhood n = {s, (int32_t)i, NULL};
    s->hidden[i] = !box_tree_visit(&s->tree, box_around(s->balls[i].centre, 0), does_not_hide, &n);
    return true;
}

static bool add_cap(void *context, int32_t other) {
    const neighbourhood *n = context;
    ball a = n->s->balls[n->self], b = n->s->balls[other];
    double d = vec3_distance(a.centre, b.centre);
    if (other == n->self || n->s->hidden[other] || d >= a.radius + b.radius)
        return true;
    double cosine = (d * d + square(a.radius) - square(b.radius)) / (2 * d * a.radius);
    cosine = clamp(cosine, -1, 1);
    cap c = {vec3_unit(vec3_sub(b.centre, a.centre)), cosine, sqrt(1 - square(cosine)), other};
    return buffer_append(n->caps, &c, sizeof c);
}

static int larger_cap_first(const void *left, const void *right) {
    const cap *a = left, *b = right;
    return a->cosine != b->cosine ? (a->cosine > b->cosine) - (a->cosine < b->cosine)
                                  : a->cause - b->cause;
}

/* Sorts the caps and drops those inside a larger one. Returns how many remain. */
static int32_t prune_caps(cap *caps, int32_t count) {
    if (count > 1)
        qsort(caps, (size_t)count, sizeof *caps, larger_cap_first);
    int32_t kept = 0;
    for (int32_t i = 0; i < count; i++) {
        bool inside = false;
        for (int32_t k = 0; k < kept && !inside; k++)
            inside = vec3_dot(caps[i].axis, caps[k].axis) >
                     caps[i].cosine * caps[k].cosine + caps[i].sine * caps[k].sine + TOUCH;
        if (!inside)
            caps[kept++] = caps[i];
    }
    return kept;
}

/* Takes a stretch out of the intervals in lists[0]. The other list is scratch. */
static void cover(buffer lists[2], double from, double to, int32_t cause) {
    buffer left = lists[1];
    left.size = 0;
    for (size_t i = 0; i < BUFFER_COUNT(lists, interval); i++) {
        const interval own = BUFFER_ITEMS(lists, interval)[i];
        if (own.from < from)
            buffer_append(&left,
                          from < own.to ? &(interval){own.from, from, {own.cuts[0], cause}} : &own,
                          sizeof own);
        if (own.to > to)
            buffer_append(&left,
                          to > own.from ? &(interval){to, own.to, {cause, own.cuts[1]}} : &own,
                          sizeof own);
    }
    lists[1] = lists[0];
    lists[0] = left;
}

typedef struct {
    vec3 centre, axis, u, v;
    double radius;
    int32_t balls[2];
} circle;

static vec3 circle_direction(const circle *c, double angle) {
    return vec3_step(vec3_scale(c->u, cos(angle)), sin(angle), c->v);
}

static bool add_arc(buffer *arcs, const circle *c, interval open) {
    double from = angle_of(open.from), to = angle_of(open.to);
    arc a = {c->centre,
             c->axis,
             circle_direction(c, (from + to) / 2),
             {vec3_step(c->centre, c->radius, circle_direction(c, from)),
              vec3_step(c->centre, c->radius, circle_direction(c, to))},
             c->radius,
             cos((to - from) / 2),
             to - from,
             {c->balls[0], c->balls[1]},
             {open.cuts[0], open.cuts[1]}};
    return buffer_append(arcs, &a, sizeof a);
}

/* Adds what the other caps leave of the rim of one. */
static bool trace_rim(const covered_sphere *sphere, const cap *rim, buffer open[2], buffer *arcs) {
    circle c = {.centre =
                    vec3_step(sphere->ball.centre, sphere->ball.radius * rim->cosine, rim->axis),
                .axis = rim->axis,
                .radius = sphere->ball.radius * rim->sine,
                .balls = {sphere->index, rim->cause}};
    c.u = vec3_across(c.axis);
    c.v = vec3_cross(c.axis, c.u);
    open->size = 0;
    buffer_append(open, &(interval){0, WHOLE_TURN, {-1, -1}}, sizeof(interval));
    for (const cap *k = sphere->caps; open->size && k < sphere->caps + sphere->cap_count; k++) {
        /* The rim is covered where level + x cos(angle) + y sin(angle) > 0. */
        double level = rim->cosine * vec3_dot(c.axis, k->axis) - k->cosine - TOUCH;
        double x = rim->sine * vec3_dot(c.u, k->axis), y = rim->sine * vec3_dot(c.v, k->axis);
        double swing = sqrt(x * x + y * y);
        if (k == rim || level + swing <= 0)
            continue;
        if (level - swing >= 0)
            return true;
        const double across = sqrt((swing - level) * (swing + level));
        const double from = quarters_of(y * across - x * level, -y * level - x * across);
        double to = quarters_of(-y * across - x * level, x * across - y * level);
        /* It is under half a turn if level < 0, whatever rounding makes of nearly equal ends. */
        to += to - from < (level < 0 ? -1 : 1) ? WHOLE_TURN : 0;
        cover(open, from, MAX(from, to), k->cause);
        if (to > WHOLE_TURN)
            cover(open, -1, to - WHOLE_TURN, k->cause);
    }
    bool ok = !open[0].failed && !open[1].failed;
    for (size_t i = 0; ok && i < BUFFER_COUNT(open, interval); i++)
        ok = add_arc(arcs, &c, BUFFER_ITEMS(open, interval)[i]);
    return ok;
}

static bool survey_sphere(void *context, size_t i) {
    survey *s = context;
    workspace *w = &s->workspaces[job_worker()];
    if (s->hidden[i])
        return true;
    w->caps.size = 0;
    neighbourhood n = {s, (int32_t)i, &w->caps};
    if (!box_tree_visit(&s->tree, s->tree.items[i], add_cap, &n))
        return false;
    int32_t count = prune_caps(BUFFER_ITEMS(&w->caps, cap), (int32_t)BUFFER_COUNT(&w->caps, cap));
    cap *caps = pool_copy(&w->memory, w->caps.data, (size_t)count * sizeof(cap));
    s->spheres[i] = (covered_sphere){s->balls[i], caps, count, .index = (int32_t)i};
    for (int32_t k = 0; caps && k < count; k++)
        if (caps[k].cause > (int32_t)i &&
            !trace_rim(&s->spheres[i], &caps[k], w->intervals, &s->arcs[i]))
            return false;
    return caps != NULL;
}

static bool gather(exposure *e, const survey *s, int32_t count, pool *memory) {
    size_t arcs = 0;
    for (int32_t i = 0; i < count; i++)
        arcs += BUFFER_COUNT(&s->arcs[i], arc);
    *e = (exposure){.spheres = s->spheres, .arcs = TAKE(memory, arc, arcs)};
    for (int32_t i = 0; e->arcs && i < count; i++) {
        if (!s->hidden[i])
            e->spheres[e->sphere_count++] = s->spheres[i];
        for (size_t k = 0; k < BUFFER_COUNT(&s->arcs[i], arc); k++)
            e->arcs[e->arc_count++] = BUFFER_ITEMS(&s->arcs[i], arc)[k];
    }
    return e->arcs != NULL;
}

bool ball_tree_build(box_tree *tree, const ball *balls, int32_t count, const job *work,
                     pool *memory, error *err) {
    box *boxes = TAKE(memory, box, count);
    for (int32_t i = 0; boxes && i < count; i++)
        boxes[i] = box_around(balls[i].centre, balls[i].radius);
    return (boxes || OUT_OF_MEMORY(err)) &&
           box_tree_build(tree, boxes, count, 8, work, memory, err);
}

typedef struct {
    const ball *balls;
    vec3 point;
    double gap;
    int32_t nearest;
} gap_search;

static bool narrow_gap(void *context, int32_t index) {
    gap_search *s = context;
    double gap = ball_gap(s->balls[index], s->point);
    if (s->balls[index].radius > 0 && gap < s->gap) {
        s->gap = gap;
        s->nearest = index;
    }
    return true;
}

double ball_tree_gap(const box_tree *tree, const ball *balls, vec3 point, double reach,
                     int32_t *nearest) {
    gap_search s = {balls, point, reach, 0};
    box_tree_visit(tree, box_around(point, reach), narrow_gap, &s);
    if (nearest)
        *nearest = s.nearest;
    return s.gap;
}

bool exposure_find(exposure *e, const ball *balls, int32_t count, const job *work, pool *memory,
                   error *err) {
    auto_pool scratch = {0};
    survey s = {.balls = balls,
                .hidden = TAKE(&scratch, bool, count),
                .spheres = TAKE(memory, covered_sphere, count),
                .arcs = TAKE(&scratch, buffer, count),
                .workspaces = TAKE(&scratch, workspace, work->threads)};
    if (scratch.failed || !s.spheres)
        return OUT_OF_MEMORY(err);
    bool ok = ball_tree_build(&s.tree, balls, count, work, &scratch, err) &&
              job_for(work, (size_t)count, mark_hidden, &s) &&
              job_for(work, (size_t)count, survey_sphere, &s) && gather(e, &s, count, memory);
    for (int32_t i = 0; i < count; i++)
        buffer_release(&s.arcs[i]);
    for (workspace *w = s.workspaces; w < s.workspaces + work->threads; w++) {
        buffer_release(&w->caps);
        buffer_release(&w->intervals[0]);
        buffer_release(&w->intervals[1]);
        pool_merge(memory, &w->memory);
    }
    return ok || OUT_OF_MEMORY(err);
}
