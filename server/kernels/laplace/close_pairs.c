#include "server/kernels/laplace/close_pairs.h"

/* A rule is used on a piece no longer than this many times its distance from the other triangle;
 * longer pieces are halved. That keeps an entry within about 1e-5. */
static const double LINE_REACH = 3.5, TRIANGLE_REACH = 0.9;
enum { LINE_HALVINGS = 8, TRIANGLE_HALVINGS = 4 };

bool close_pairs_create(close_pairs *rules, const mesh *m, pool *memory, error *err) {
    *rules = (close_pairs){m, TAKE(memory, flat_triangle, m->triangle_count),
                           gauss_rule(SAMPLE_POINTS, 1), gauss_rule(SAMPLE_POINTS, 3)};
    for (int32_t t = 0; rules->triangles && t < m->triangle_count; t++)
        rules->triangles[t] = flat_triangle_of(m, t);
    return rules->triangles || OUT_OF_MEMORY(err);
}

typedef struct {
    const close_pairs *rules;
    batch_visitor *visit;
    void *context;
    pair_batch batch;
} walk;

/* `weight` times the mean over the segment from a to b. With `touches`, a is on the source. */
static void over_segment(walk *w, vec3 a, vec3 b, bool touches, double weight, int halvings) {
    const flat_triangle *source = w->batch.source;
    vec3 middle = vec3_mix(a, b, 0.5);
    double length = vec3_distance(a, b);
    double clearance = touches ? MIN(source->length[0], MIN(source->length[1], source->length[2]))
                               : flat_triangle_distance(source, middle);
    if (halvings > 0 && length > LINE_REACH * clearance) {
        over_segment(w, a, middle, touches, weight / 2, halvings - 1);
        over_segment(w, middle, b, false, weight / 2, halvings - 1);
        return;
    }
    sample_segment(&w->batch.points, touches ? &w->rules->graded : &w->rules->plain, a, b, weight);
    w->visit(w->context, &w->batch);
}

/* `weight` times the mean over a triangle of the given radius that does not touch the source. */
static void over_triangle(walk *w, const vec3 c[3], double radius, double weight, int halvings) {
    const flat_triangle *source = w->batch.source;
    vec3 u = vec3_sub(c[1], c[0]), v = vec3_sub(c[2], c[0]);
    vec3 centroid = vec3_step(c[0], 1.0 / 3, vec3_add(u, v));
    double needed = radius / TRIANGLE_REACH;
    if (halvings > 0 &&
        vec3_distance2(centroid, source->centroid) < square(needed + source->radius) &&
        flat_triangle_distance(source, centroid) < needed) {
        vec3 parts[4][3];
        quarter_triangle(c, parts);
        for (int p = 0; p < 4; p++)
            over_triangle(w, parts[p], radius / 2, weight / 4, halvings - 1);
        return;
    }
    sample_triangle(&w->batch.points, c, weight);
    w->visit(w->context, &w->batch);
}

/* Twice the target's area times the mean along its edge opposite the first of its `shared` corners.
 * The second is -1 if there is only one. */
static void over_far_edge(walk *w, const flat_triangle *target, const flat_triangle *source,
                          const int shared[2]) {
    int from = shared[1] >= 0 ? shared[1] : (shared[0] + 1) % 3;
    w->batch.source = source;
    w->batch.target = target;
    over_segment(w, target->corner[from], target->corner[3 - shared[0] - from], shared[1] >= 0,
                 2 * target->area, LINE_HALVINGS);
}

/* A kernel of degree -p about a shared corner turns, by Euler's relation, the integral over both
 * triangles into 1 / (4 - p) times those over one far edge and the other triangle. */
void close_pairs_visit(const close_pairs *rules, int32_t large, int32_t small, batch_visitor *visit,
                       void *context) {
    const flat_triangle *a = &rules->triangles[large], *b = &rules->triangles[small];
    const double scale = 1 / (4 * M_PI);
    int in_a[3] = {-1, -1, -1}, in_b[3] = {-1, -1, -1}, shared = 0;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            if (rules->m->corners[3 * large + i] == rules->m->corners[3 * small + j]) {
                in_a[shared] = i;
                in_b[shared++] = j;
            }
    walk w; /* not cleared: its points are large, and set before each use */
    w.rules = rules;
    w.visit = visit;
    w.context = context;
    w.batch.single = shared ? scale / 3 : scale;
    w.batch.dipole = shared ? scale / 2 : scale;
    if (shared) {
        over_far_edge(&w, a, b, in_a);
        over_far_edge(&w, b, a, in_b);
    } else {
        w.batch.source = a;
        w.batch.target = b;
        over_triangle(&w, b->corner, b->radius, b->area, TRIANGLE_HALVINGS);
    }
}
