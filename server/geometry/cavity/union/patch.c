/* Triangles for the exposed part of one sphere: faces of the convex hull of its crease vertices and
 * of points spread between them. The hull lies in the sphere's cell of the power diagram, which is
 * convex, so the triangles of different spheres cannot cross. */
#include "common/key_map.h"
#include "server/geometry/cavity/union/creases.h"

/* In sides: how close to a crease the inner points come, and how far a triangle can reach. */
static const double MARGIN = 0.45;
static const double REACH = 3;

typedef struct {
    patch_vertex vertex;
    int32_t name; /* as in sphere_patch.corners */
} hull_point;

typedef struct {
    const covered_sphere *sphere;
    double side;
    buffer points, front; /* hull_point, and the patch_edge that still lack a triangle */
    box_tree tree;
    key_map edges;
    buffer states; /* per edge */
    pool memory;
} wrapping;

enum { IS_CREASE = 1, IS_USED = 2 };

/* NULL when out of memory. */
static char *state_of(wrapping *w, int32_t from, int32_t to) {
    int32_t edge = key_map_number(&w->edges, (uint64_t)from << 32 | (uint64_t)to);
    if (edge < 0 || ((size_t)edge == w->states.size && !buffer_append(&w->states, "", 1)))
        return NULL;
    return w->states.data + edge;
}

static bool add_creases(wrapping *w, const patch_vertex *vertices, const buffer *edges) {
    key_map numbers = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < BUFFER_COUNT(edges, patch_edge); i++) {
        patch_edge edge = BUFFER_ITEMS(edges, patch_edge)[i];
        int32_t *ends[2] = {&edge.from, &edge.to};
        for (int k = 0; ok && k < 2; k++) {
            int32_t known = numbers.count, name = *ends[k];
            *ends[k] = key_map_number(&numbers, (uint64_t)name);
            ok = *ends[k] >= 0 &&
                 (*ends[k] < known || buffer_append(&w->points, &(hull_point){vertices[name], name},
                                                    sizeof(hull_point)));
        }
        char *state = ok ? state_of(w, edge.from, edge.to) : NULL;
        if ((ok = state && buffer_append(&w->front, &edge, sizeof edge)))
            *state = IS_CREASE;
    }
    key_map_release(&numbers);
    return ok;
}

static bool is_clear(const covered_sphere *s, vec3 direction, double cosine, double sine) {
    for (const cap *c = s->caps; c < s->caps + s->cap_count; c++)
        if (c->cosine < -cosine ||
            vec3_dot(direction, c->axis) > c->cosine * cosine - c->sine * sine)
            return false;
    return true;
}

static void add_point(wrapping *w, vec3 direction, sphere_patch *out) {
    ball b = w->sphere->ball;
    hull_point p = {{vec3_step(b.centre, b.radius, direction), {w->sphere->index, -1, -1}},
                    -1 - (int32_t)BUFFER_COUNT(&out->points, vec3)};
    buffer_append(&out->points, &p.vertex.at, sizeof(vec3));
    buffer_append(&w->points, &p, sizeof p);
}

/* A Fibonacci spiral that starts opposite the largest cap. */
static bool add_inner_points(wrapping *w, sphere_patch *out) {
    const covered_sphere *s = w->sphere;
    const double golden_angle = M_PI * (3 - sqrt(5)), angle = MARGIN * w->side / s->ball.radius;
    const double count = round(4 * M_PI * square(s->ball.radius / w->side) / (sqrt(3) / 2));
    const double cosine = cos(angle), sine = sin(angle);
    vec3 pole = s->cap_count ? vec3_scale(s->caps->axis, -1) : (vec3){0, 0, 1},
         u = vec3_across(pole), v = vec3_cross(pole, u);
    for (int32_t i = 0; i < count; i++) {
        double height = 1 - (2 * i + 1) / count, radius = sqrt(1 - square(height));
        vec3 direction =
            vec3_step(vec3_step(vec3_scale(pole, height), radius * cos(i * golden_angle), u),
                      radius * sin(i * golden_angle), v);
        if (is_clear(s, direction, cosine, sine))
            add_point(w, direction, out);
    }
    /* A patch within one small circle would otherwise be flat. */
    if (!out->points.size && s->cap_count && is_clear(s, pole, 1, 0) &&
        is_clear(&(covered_sphere){.caps = s->caps + 1, .cap_count = s->cap_count - 1}, pole,
                 cos(s->caps->sine / 2), sin(s->caps->sine / 2)))
        add_point(w, pole, out);
    return !out->points.failed && !w->points.failed;
}

/* A plane that turns about an edge until no point is above it. */
typedef struct {
    const hull_point *points;
    patch_edge edge;
    int32_t covering; /* the other ball that the edge lies on, or -1 */
    int32_t apex;
    vec3 normal;
} pivot;

static bool lies_on(const patch_vertex *v, int32_t sphere) {
    return sphere >= 0 && (v->balls[0] == sphere || v->balls[1] == sphere || v->balls[2] == sphere);
}

static bool try_apex(void *context, int32_t item) {
    pivot *p = context;
    const patch_vertex *candidate = &p->points[item].vertex;
    vec3 from = p->points[p->edge.from].vertex.at;
    if (item != p->edge.from && item != p->edge.to && !lies_on(candidate, p->covering) &&
        (p->apex < 0 || vec3_dot(p->normal, vec3_sub(candidate->at, from)) > 0)) {
        p->apex = item;
        p->normal = area_normal(from, p->points[p->edge.to].vertex.at, candidate->at);
    }
    return true;
}

static int32_t find_apex(const wrapping *w, patch_edge edge) {
    pivot p = {BUFFER_ITEMS(&w->points, hull_point), edge, -1, .apex = -1};
    const patch_vertex *from = &p.points[edge.from].vertex, *to = &p.points[edge.to].vertex;
    for (int k = 0; k < 3; k++)
        if (from->balls[k] != w->sphere->index && lies_on(to, from->balls[k]))
            p.covering = from->balls[k];
    box_tree_visit(&w->tree, box_around(vec3_mix(from->at, to->at, 0.5), REACH * w->side), try_apex,
                   &p);
    return p.apex;
}

static bool advance(wrapping *w, sphere_patch *out, error *err) {
    while (w->front.size) {
        patch_edge edge = *(patch_edge *)(w->front.data + (w->front.size -= sizeof edge));
        char *state = state_of(w, edge.from, edge.to);
        if (state && *state & IS_USED)
            continue;
        int32_t corner[3] = {edge.from, edge.to, find_apex(w, edge)};
        for (int k = 0; k < 3; k++) {
            if (corner[2] >= 0 && !(state = state_of(w, corner[k], corner[(k + 1) % 3])))
                return OUT_OF_MEMORY(err);
            if (corner[2] < 0 || *state & IS_USED)
                return FAIL(err, ERROR_NUMERIC,
                            "the cavity did not close; move an atom or change a radius a little");
            *state |= IS_USED;
            if (!(*state & IS_CREASE))
                buffer_append(&w->front, &(patch_edge){corner[(k + 1) % 3], corner[k]},
                              sizeof edge);
            buffer_append(&out->corners, &BUFFER_ITEMS(&w->points, hull_point)[corner[k]].name,
                          sizeof(int32_t));
        }
    }
    return (!w->front.failed && !out->corners.failed) || OUT_OF_MEMORY(err);
}

static bool wrap(wrapping *w, sphere_patch *out, error *err) {
    int32_t count = (int32_t)BUFFER_COUNT(&w->points, hull_point);
    vec3 *at = TAKE(&w->memory, vec3, count);
    for (int32_t i = 0; at && i < count; i++)
        at[i] = BUFFER_ITEMS(&w->points, hull_point)[i].vertex.at;
    if (!(at || OUT_OF_MEMORY(err)) ||
        !box_tree_of_points(&w->tree, at, count, 16, &ONE_THREAD, &w->memory, err))
        return false;
    double distance;
    if (!w->front.size) /* nearest neighbours share an edge of the hull */
        buffer_append(&w->front, &(patch_edge){0, box_tree_nearest(&w->tree, at[0], 0, &distance)},
                      sizeof(patch_edge));
    return advance(w, out, err);
}

bool patch_triangulate(sphere_patch *out, const covered_sphere *sphere,
                       const patch_vertex *vertices, const buffer *edges, double side, error *err) {
    if (sphere->cap_count && !edges->size)
        return true;
    wrapping w = {sphere, .side = side_on(sphere->ball, side)};
    bool ok =
        ((add_creases(&w, vertices, edges) && add_inner_points(&w, out)) || OUT_OF_MEMORY(err)) &&
        wrap(&w, out, err);
    buffer_release(&w.points);
    buffer_release(&w.front);
    buffer_release(&w.states);
    key_map_release(&w.edges);
    pool_release(&w.memory);
    return ok;
}
