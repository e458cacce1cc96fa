/* The built-in shapes in the plane. A vertex at the relative distance d from the boundary moves to
 * d^grading. On the L-shape, that is from a hole or from the sides of its quarter. */
#include "common/key_map.h"
#include "server/geometry/builtin.h"

/* On the interval from -1 to 1. */
static double towards_ends(double x, double grading) {
    return grading == 1 ? x : copysign(1 - pow(1 - fabs(x), grading), x);
}

/* A layer thinner than this many sagittas of its outer edges would fold, unless both its rings have
 * their vertices at the same angles. */
static const double LEAST_THICKNESS = 2;

static bool is_thin(double thickness, double radius, int edges) {
    return thickness < LEAST_THICKNESS * radius * (1 - cos(M_PI / edges));
}

bool square_create(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                   error *err) {
    (void)work;
    int columns = (int)round(sqrt(elements / 2.0)), rows = columns;
    if (abs(2 * columns * rows - elements) > 0.1 * elements)
        rows = (int)round(elements / (2.0 * columns));
    if (!mesh_allocate(out, (columns + 1) * (rows + 1), 2 * columns * rows, memory, err))
        return false;
    out->triangle_count = 0;
    for (int32_t j = 0, v = 0; j <= rows; j++)
        for (int32_t i = 0; i <= columns; i++, v++) {
            out->vertices[v] = (vec3){towards_ends(2.0 * i / columns - 1, grading),
                                      towards_ends(2.0 * j / rows - 1, grading), 0};
            if (i < columns && j < rows) {
                mesh_add_triangle(out, v, v + 1, v + columns + 2);
                mesh_add_triangle(out, v, v + columns + 2, v + columns + 1);
            }
        }
    return true;
}

/* Vertex numbers, anticlockwise from a common direction. */
typedef struct {
    int32_t *vertices;
    int count;
} ring;

static int32_t ring_vertex(ring r, int i) {
    return r.vertices[i < r.count ? i : 0];
}

/* Fills the band between two rings, always by the shorter diagonal. */
static void join_rings(mesh *m, ring inner, ring outer) {
    for (int i = inner.count == 1, o = 0; i < inner.count || o < outer.count;) {
        int32_t a = ring_vertex(inner, i), next_a = ring_vertex(inner, i + 1);
        int32_t b = ring_vertex(outer, o), next_b = ring_vertex(outer, o + 1);
        bool along_outer =
            i == inner.count ||
            (o < outer.count && vec3_distance2(m->vertices[a], m->vertices[next_b]) <
                                    vec3_distance2(m->vertices[next_a], m->vertices[b]));
        mesh_add_triangle(m, a, b, along_outer ? next_b : next_a);
        o += along_outer;
        i += !along_outer;
    }
}

static int32_t add_vertex(mesh *m, vec3 position) {
    m->vertices[m->vertex_count] = position;
    return m->vertex_count++;
}

bool disc_create(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                 error *err) {
    (void)work;
    int sectors = 6, rings = 0;
    for (int trial = 1; trial <= 6; trial++) { /* 6, 5, 7, 4, 8, 3 sectors */
        sectors = 6 + (trial % 2 ? trial / 2 : -trial / 2);
        rings = (int)round(sqrt((double)elements / sectors));
        if (abs(sectors * rings * rings - elements) <= 0.14 * elements)
            break;
    }
    int *counts = TAKE(memory, int, rings + 1);
    int32_t vertices = 1;
    for (int k = rings; counts && k > 0; vertices += counts[k--]) {
        double thickness =
            towards_ends((k + 1.0) / rings, grading) - towards_ends((double)k / rings, grading);
        counts[k] = k < rings && grading > 1 && is_thin(thickness, 1, counts[k + 1]) ? counts[k + 1]
                                                                                     : sectors * k;
    }
    int32_t *number = TAKE(memory, int32_t, vertices);
    if (!counts || !number || !mesh_allocate(out, vertices, 2 * vertices, memory, err))
        return OUT_OF_MEMORY(err);
    out->vertex_count = 1;
    out->triangle_count = 0;
    ring inner = {number, 1};
    for (int k = 1; k <= rings; k++) {
        ring outer = {inner.vertices + inner.count, counts[k]};
        for (int i = 0; i < outer.count; i++) {
            double angle = 2 * M_PI * i / outer.count;
            outer.vertices[i] =
                add_vertex(out, vec3_scale((vec3){cos(angle), sin(angle), 0},
                                           towards_ends((double)k / rings, grading)));
        }
        join_rings(out, inner, outer);
        inner = outer;
    }
    return true;
}

/* Each quarter of the L is a stack of rings that go over from its hole to its square. */
static const double HOLE_RADIUS = 0.4, MEAN_GAP = 0.72;

typedef struct {
    int side; /* segments along one side of a square */
    int layers;
    double grading;
} l_plan;

/* From 0 on the hole to 1 on the square. */
static double ring_place(l_plan plan, int k) {
    double even = (double)k / plan.layers;
    return plan.grading == 1 ? even : (1 + towards_ends(2 * even - 1, plan.grading)) / 2;
}

static int ring_side(l_plan plan, int k) {
    double on_hole = fmax(2, plan.side * M_PI * HOLE_RADIUS / 4);
    double thickness = (1 - HOLE_RADIUS) * (ring_place(plan, k) - ring_place(plan, MAX(k - 1, 0)));
    if (plan.grading > 1 && 2 * k < plan.layers &&
        is_thin(thickness, HOLE_RADIUS, 4 * (int)round(on_hole)))
        return (int)round(on_hole);
    return (int)round(on_hole + (plan.side - on_hole) * k / plan.layers);
}

static int32_t l_triangles(l_plan plan) {
    int32_t count = 0;
    for (int k = 0; k < plan.layers; k++)
        count += 12 * (ring_side(plan, k) + ring_side(plan, k + 1));
    return count;
}

static l_plan plan_l_shape(int32_t elements, double grading) {
    l_plan best = {2, 1, grading};
    int guess = (int)sqrt(elements / 6.55); /* for equilateral triangles */
    for (int side = MAX(2, guess - 1); side <= guess + 3; side++)
        for (int more = -1; more < 2; more++) {
            l_plan plan = {side, MAX(1, (int)(side * MEAN_GAP / sqrt(3)) + more), grading};
            if (abs(l_triangles(plan) - elements) < abs(l_triangles(best) - elements))
                best = plan;
        }
    return best;
}

static vec3 ring_point(int i, int side, double outwards) {
    double along = 2.0 * (i % side) / side - 1;
    vec3 p = vec3_mix(
        (vec3){HOLE_RADIUS * cos(along * M_PI / 4), HOLE_RADIUS * sin(along * M_PI / 4), 0},
        (vec3){1, along, 0}, outwards);
    for (int quarter = 0; quarter < i / side; quarter++)
        p = (vec3){-p.y, p.x, 0};
    return p;
}

/* The squares share the vertices on their common sides. */
static int32_t lattice_vertex(mesh *m, vec3 p, int side, key_map *lattice, int32_t *numbers) {
    double i = round((p.x + 2) * side / 2), j = round((p.y + 2) * side / 2);
    int32_t known = lattice->count, key = key_map_number(lattice, (uint64_t)i << 32 | (uint64_t)j);
    if (key == known)
        numbers[key] = add_vertex(m, (vec3){2 * i / side - 2, 2 * j / side - 2, 0});
    return key < 0 ? -1 : numbers[key];
}

bool l_shape_create(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                    error *err) {
    (void)work;
    static const vec3 centres[3] = {{-1, -1, 0}, {1, -1, 0}, {-1, 1, 0}};
    l_plan plan = plan_l_shape(elements, grading);
    int32_t triangles = l_triangles(plan), *numbers = TAKE(memory, int32_t, 20 * plan.side);
    if (!numbers || !mesh_allocate(out, triangles / 2 + 12 * plan.side, triangles, memory, err))
        return OUT_OF_MEMORY(err);
    out->vertex_count = out->triangle_count = 0;
    key_map lattice = {0};
    ring rings[2] = {{numbers + 12 * plan.side, 0}, {numbers + 16 * plan.side, 0}};
    bool ok = true;
    for (int quarter = 0; quarter < 3; quarter++)
        for (int k = 0; ok && k <= plan.layers; k++) {
            int side = ring_side(plan, k);
            ring *r = &rings[k % 2];
            for (r->count = 0; ok && r->count < 4 * side; r->count++) {
                vec3 p =
                    vec3_add(centres[quarter], ring_point(r->count, side, ring_place(plan, k)));
                r->vertices[r->count] = k < plan.layers
                                            ? add_vertex(out, p)
                                            : lattice_vertex(out, p, side, &lattice, numbers);
                ok = r->vertices[r->count] >= 0;
            }
            if (ok && k > 0)
                join_rings(out, rings[(k - 1) % 2], *r);
        }
    key_map_release(&lattice);
    return ok || OUT_OF_MEMORY(err);
}
