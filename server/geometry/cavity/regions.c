/* Which parts of a union's surface bound the same region of free space. Three things join them:
 * arcs that share an end; a walk across a face towards a covered pole, which links each hole in the
 * face to its rim; and a ray from the top of a sphere, which links an island to what surrounds it.
 */
#include "server/geometry/cavity/exposure.h"

static const double SAME_POINT = 1e-7; /* of a radius */
/* Of no symmetry, so that no ray grazes an arc of a regular molecule. It leans from x so little
 * that its box stays thin. */
static const vec3 UP = {0.999999785, 5.43e-4, 3.67e-4};

/* Sets of nodes: the arcs, then the spheres that have none, and last the outside. */
typedef struct {
    const exposure *e;
    int32_t *parent, outside;
    box_tree tree;
} joining;

static int32_t root_of(const joining *j, int32_t node) {
    while (j->parent[node] != node)
        node = j->parent[node] = j->parent[j->parent[node]];
    return node;
}

static void join(const joining *j, int32_t one, int32_t other) {
    j->parent[root_of(j, one)] = root_of(j, other);
}

static int32_t node_of(const joining *j, const border *b) {
    return (int32_t)(b->arc - j->e->arcs);
}

/* The angle after which a walk from `start` along the great circle with the tangent `ahead` first
 * enters a cap. */
static double free_angle(const covered_sphere *sphere, vec3 start, vec3 ahead) {
    double least = M_PI;
    for (const cap *c = sphere->caps; c < sphere->caps + sphere->cap_count; c++) {
        double x = vec3_dot(start, c->axis), y = vec3_dot(ahead, c->axis), swing = hypot(x, y);
        if (swing <= fabs(c->cosine))
            continue;
        double entry = remainder(atan2(y, x) - acos(c->cosine / swing), 2 * M_PI);
        if (entry > -SAME_POINT)
            least = fmin(least, entry);
    }
    return least;
}

const border *regions_border_of_face(const covered_sphere *sphere, vec3 direction) {
    const vec3 pole = sphere->caps->axis;
    vec3 ahead = vec3_step(pole, -vec3_dot(pole, direction), direction);
    ahead = vec3_norm(ahead) > SAME_POINT ? vec3_unit(ahead) : vec3_across(direction);
    const double angle = free_angle(sphere, direction, ahead), radius = sphere->ball.radius;
    const vec3 end = vec3_step(vec3_step(sphere->ball.centre, radius * cos(angle), direction),
                               radius * sin(angle), ahead);
    const border *nearest = sphere->borders;
    double least = INFINITY;
    for (const border *b = sphere->borders; b < sphere->borders + sphere->border_count; b++) {
        double distance2 = vec3_distance2(end, arc_nearest_point(b->arc, end));
        if (distance2 < least) {
            least = distance2;
            nearest = b;
        }
    }
    return nearest;
}

static void join_on_sphere(const joining *j, const covered_sphere *s) {
    const ball own = s->ball;
    for (const border *b = s->borders; b < s->borders + s->border_count; b++) {
        for (const border *next = s->borders; next < s->borders + s->border_count; next++)
            if (vec3_distance(b->arc->ends[!b->side], next->arc->ends[next->side]) <
                SAME_POINT * own.radius)
                join(j, node_of(j, b), node_of(j, next));
        vec3 start = arc_nearest_point(b->arc, vec3_step(own.centre, own.radius, s->caps->axis));
        /* If the pole's side of that point is covered, the walk ends where it starts. */
        vec3 direction = vec3_unit(vec3_sub(start, own.centre));
        if (sphere_is_exposed(s, vec3_unit(vec3_step(direction, 100 * SAME_POINT, s->caps->axis))))
            join(j, node_of(j, b), node_of(j, regions_border_of_face(s, direction)));
    }
}

static int32_t face_at(const joining *j, const covered_sphere *s, vec3 direction) {
    return s->border_count ? node_of(j, regions_border_of_face(s, direction))
                           : j->e->arc_count + (int32_t)(s - j->e->spheres);
}

typedef struct {
    const covered_sphere *spheres, *from, *hit;
    vec3 start;
    double length;
} ray;

static bool shorten_ray(void *context, int32_t index) {
    ray *r = context;
    const covered_sphere *s = &r->spheres[index];
    const vec3 offset = vec3_sub(s->ball.centre, r->start);
    const double along = vec3_dot(offset, UP),
                 half_chord2 = square(s->ball.radius) - vec3_dot(offset, offset) + square(along);
    if (s != r->from && along > 0 && half_chord2 > 0 && along - sqrt(half_chord2) < r->length) {
        r->length = along - sqrt(half_chord2);
        r->hit = s;
    }
    return true;
}

static void join_upwards(const joining *j, const covered_sphere *s) {
    if (!sphere_is_exposed(s, UP))
        return;
    ray r = {j->e->spheres, s, NULL, vec3_step(s->ball.centre, s->ball.radius, UP), INFINITY};
    const vec3 far = vec3_step(r.start, 1.001 * fabs(j->tree.bounds[1].high.x - r.start.x), UP);
    box_tree_visit(&j->tree, (box){r.start, far}, shorten_ray, &r);
    int32_t other = j->outside;
    if (r.hit)
        other = face_at(j, r.hit,
                        vec3_unit(vec3_sub(vec3_step(r.start, r.length, UP), r.hit->ball.centre)));
    join(j, face_at(j, s, UP), other);
}

static void mark(const joining *j, covered_sphere *s) {
    const int32_t outside = root_of(j, j->outside);
    for (border *b = s->borders; b < s->borders + s->border_count; b++) {
        b->of_void = root_of(j, node_of(j, b)) != outside;
        s->faces_void |= b->of_void;
        s->faces_outside |= !b->of_void;
    }
    if (!s->cap_count) {
        s->faces_outside = root_of(j, face_at(j, s, UP)) == outside;
        s->faces_void = !s->faces_outside;
    }
}

bool regions_mark_voids(exposure *e, int32_t *void_count, error *err) {
    auto_pool scratch = {0};
    joining j = {e, .outside = e->arc_count + e->sphere_count};
    j.parent = TAKE(&scratch, int32_t, j.outside + 1);
    ball *balls = TAKE(&scratch, ball, e->sphere_count);
    bool *counted = TAKE(&scratch, bool, j.outside + 1), ok = !scratch.failed || OUT_OF_MEMORY(err);
    for (int32_t i = 0; ok && i < e->sphere_count; i++)
        balls[i] = e->spheres[i].ball;
    if (!ok || !ball_tree_build(&j.tree, balls, e->sphere_count, &ONE_THREAD, &scratch, err))
        return false;
    for (int32_t node = 0; node <= j.outside; node++)
        j.parent[node] = node;
    for (int32_t i = 0; i < e->sphere_count; i++) {
        join_on_sphere(&j, &e->spheres[i]);
        join_upwards(&j, &e->spheres[i]);
    }
    for (int32_t i = 0; i < e->sphere_count; i++)
        mark(&j, &e->spheres[i]);
    counted[root_of(&j, j.outside)] = true;
    *void_count = 0;
    for (int32_t node = 0; node < e->arc_count; node++) {
        /* An arc of no length is where four spheres meet, and bounds nothing. */
        if (e->arcs[node].angle < 100 * SAME_POINT)
            continue;
        *void_count += !counted[root_of(&j, node)];
        counted[root_of(&j, node)] = true;
    }
    return true;
}
