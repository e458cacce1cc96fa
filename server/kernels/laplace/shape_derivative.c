#include "server/kernels/laplace/shape_derivative.h"

#include "common/key_map.h"
#include "server/kernels/laplace/close_pairs.h"
#include "server/kernels/laplace/multipoles.h"
#include "server/kernels/neighbours.h"

#define RULE (&TRIANGLE_DEGREE_2)
enum { NODES = 3 }; /* of that rule, with equal weights */

/* Up to so many triangles, all pairs are quicker than fast sums; a conductor has only one of those.
 */
enum { MOST_DIRECT = 8000, MOST_DIRECT_OF_CONDUCTOR = 3500 };
enum { PIECES = 16 }; /* summed apart and then in order, whatever the threads */

typedef struct {
    const layer_form *form;
    const mesh *m;
    close_pairs rules;
    point_set nodes;
    near_search search;
    buffer *groups; /* of vertex_share */
    bool sums_directly;
} differentiation;

static void add_at_node(triangle_derivative *d, int node, double factor, vec3 by_node) {
    for (int k = 0; k < 3; k++)
        d->corner[k] = vec3_step(d->corner[k], factor * rule_share(RULE, node, k), by_node);
}

/* One sum over all nodes. Each triangle is then differentiated as a target in it, with the density
 * `tested`. */
typedef struct {
    const double *density, *tested;
    double scale;
    bool dipole_sources, dipole_targets;
} far_term;

static bool add_far_term(const differentiation *f, const fast_sum *sum, far_term term,
                         triangle_derivative *by_triangle, const job *work, error *err) {
    auto_pool scratch = {0};
    int count = f->nodes.count;
    double *strengths = TAKE(&scratch, double, count);
    point_fields u = {TAKE(&scratch, double, count), TAKE(&scratch, vec3, count),
                      .slope_gradient = term.dipole_targets ? TAKE(&scratch, vec3, count) : NULL};
    bool ok = !scratch.failed || OUT_OF_MEMORY(err);
    for (int i = 0; ok && i < count; i++)
        strengths[i] = term.density[i / NODES] * f->rules.triangles[i / NODES].area / NODES;
    ok = ok && fast_sum_apply(sum, strengths, term.dipole_sources, u, work, err);
    for (int i = 0; ok && i < count; i++) {
        const flat_triangle *t = &f->rules.triangles[i / NODES];
        triangle_derivative *d = &by_triangle[i / NODES];
        double per_area = term.scale * term.tested[i / NODES] / (4 * M_PI * NODES);
        if (term.dipole_targets) {
            d->area += per_area * vec3_dot(t->normal, u.gradient[i]);
            d->normal = vec3_step(d->normal, per_area * t->area, u.gradient[i]);
            add_at_node(d, i % NODES, per_area * t->area, u.slope_gradient[i]);
        } else {
            d->area += per_area * u.potential[i];
            add_at_node(d, i % NODES, per_area * t->area, u.gradient[i]);
        }
    }
    return ok;
}

static bool add_fast_sums(const differentiation *f, triangle_derivative *by_triangle,
                          const job *work, pool *scratch, error *err) {
    const layer_form *form = f->form;
    far_term terms[4] = {
        {form->b, form->a, form->scale * (form->a == form->b ? 2 : 1), false, false}};
    int count = 1;
    if (form->a != form->b)
        terms[count++] = (far_term){form->a, form->b, form->scale, false, false};
    if (form->c) {
        terms[count++] = (far_term){form->d, form->c, 1, .dipole_sources = true};
        terms[count++] = (far_term){form->c, form->d, 1, .dipole_targets = true};
    }
    fast_sum sum;
    bool ok = fast_sum_create(&sum, &f->nodes, &f->nodes, work, scratch, err);
    for (int i = 0; ok && i < count; i++)
        ok = add_far_term(f, &sum, terms[i], by_triangle, work, err);
    return ok;
}

typedef struct {
    const differentiation *f;
    const job *work;
    size_t step;
    double *inputs, *sums; /* the latter for each piece */
} all_pairs;

static bool add_piece(void *context, size_t piece) {
    const all_pairs *p = context;
    for (int32_t t = (int32_t)piece; t < p->f->m->triangle_count; t += PIECES)
        pair_terms_add(p->inputs, p->step, t, p->f->form->c, p->sums + piece * PAIR_SUMS * p->step);
    error ignored;
    return job_continues(p->work, &ignored);
}

static void spread_triangle(const all_pairs *p, int32_t t) {
    const layer_form *form = p->f->form;
    const flat_triangle *own = &p->f->rules.triangles[t];
    const double weight = own->area / (4 * M_PI * NODES * NODES);
    const double vectors[] = {form->scale * form->a[t] * weight, form->b[t] * own->area,
                              form->c ? form->c[t] * weight : 0,
                              form->c ? form->d[t] * own->area : 0};
    for (int k = 0; k < PAIR_INPUTS; k++)
        p->inputs[(size_t)k * p->step + (size_t)t] = k < PAIR_NORMAL
                                                         ? p->f->nodes.at[k % 3][NODES * t + k / 3]
                                                     : k < PAIR_A ? vec3_axis(own->normal, k % 3)
                                                                  : vectors[k - PAIR_A];
}

/* The same four sums in one pass, without the pairs of a triangle with itself. */
static bool add_all_pairs(const differentiation *f, triangle_derivative *by_triangle,
                          const job *work, pool *scratch, error *err) {
    const size_t step =
        (size_t)f->m->triangle_count / 16 * 16 + 24; /* no power of two, for the cache */
    all_pairs p = {f, work, step, TAKE(scratch, double, PAIR_INPUTS *step),
                   TAKE(scratch, double, PIECES *PAIR_SUMS *step)};
    if (scratch->failed)
        return OUT_OF_MEMORY(err);
    for (int32_t t = 0; t < f->m->triangle_count; t++)
        spread_triangle(&p, t);
    job_for(work, PIECES, add_piece, &p);
    for (int32_t t = 0; t < f->m->triangle_count; t++) {
        double sum[PAIR_SUMS] = {0};
        for (size_t row = 0; row < PIECES * PAIR_SUMS; row++)
            sum[row % PAIR_SUMS] += p.sums[row * step + (size_t)t];
        for (int k = 0; k < PAIR_NORMAL; k += 3)
            add_at_node(&by_triangle[t], k / 3, 1, (vec3){sum[k], sum[k + 1], sum[k + 2]});
        by_triangle[t].normal =
            (vec3){sum[PAIR_NORMAL], sum[PAIR_NORMAL + 1], sum[PAIR_NORMAL + 2]};
        by_triangle[t].area = sum[PAIR_VALUE] / f->rules.triangles[t].area;
    }
    return job_continues(work, err);
}

static bool add_plain_rule(const differentiation *f, vec3 *by_vertex, const job *work, error *err) {
    const layer_form *form = f->form;
    auto_pool scratch = {0};
    triangle_derivative *by_triangle = TAKE(&scratch, triangle_derivative, f->m->triangle_count);
    bool ok =
        (by_triangle || OUT_OF_MEMORY(err)) &&
        (f->sums_directly ? add_all_pairs : add_fast_sums)(f, by_triangle, work, &scratch, err);
    for (int32_t t = 0; ok && t < f->m->triangle_count; t++) {
        vec3 by_corner[3];
        by_triangle[t].area += form->by_area[t];
        flat_triangle_pull_back(&f->rules.triangles[t], &by_triangle[t], by_corner);
        for (int k = 0; k < 3; k++)
            by_vertex[f->m->corners[3 * t + k]] =
                vec3_add(by_vertex[f->m->corners[3 * t + k]], by_corner[k]);
    }
    return ok;
}

/* Two close triangles. The form has single V + dipole[0] K(0, 1) + dipole[1] K(1, 0) of them. */
typedef struct {
    int32_t number[2];
    const flat_triangle *triangle[2];
    double single, dipole[2];
    triangle_derivative *by[2];
} pair;

static void add_batch(void *context, const pair_batch *b) {
    const pair *p = context;
    int target = b->target == p->triangle[1], source = !target;
    triangle_field factors = {b->single * p->single, b->dipole * p->dipole[target],
                              b->dipole * p->dipole[source]};
    flat_triangle_differentiate(b->source, b->target, &b->points, factors, p->by[source],
                                p->by[target]);
}

/* With d from a node of triangle 1 to one of triangle 0, their term is single / r + moment . d /
 * r^3. */
static void subtract_plain_rule(const differentiation *f, const pair *p) {
    const flat_triangle *const *t = p->triangle;
    double weight = -t[0]->area * t[1]->area / (4 * M_PI * NODES * NODES), value = 0;
    vec3 moment = vec3_step(vec3_scale(t[1]->normal, p->dipole[0]), -p->dipole[1], t[0]->normal);
    vec3 by_moment = {0, 0, 0}, by_node[2][NODES] = {0};
    for (int i = 0; i < NODES; i++)
        for (int j = 0; j < NODES; j++) {
            vec3 d = vec3_sub(point_set_at(&f->nodes, NODES * p->number[0] + i),
                              point_set_at(&f->nodes, NODES * p->number[1] + j));
            double r2 = vec3_dot(d, d), inverse = r2 > 0 ? 1 / sqrt(r2) : 0,
                   cube = inverse * square(inverse);
            double charges = p->single * inverse, dipoles = vec3_dot(moment, d) * cube;
            vec3 by_d =
                vec3_step(vec3_scale(moment, cube), -(charges + 3 * dipoles) * square(inverse), d);
            value += charges + dipoles;
            by_moment = vec3_step(by_moment, cube, d);
            by_node[0][i] = vec3_add(by_node[0][i], by_d);
            by_node[1][j] = vec3_sub(by_node[1][j], by_d);
        }
    for (int side = 0; side < 2; side++) {
        triangle_derivative *by = p->by[side];
        by->area += weight * value / t[side]->area;
        by->normal =
            vec3_step(by->normal, weight * (side ? p->dipole[0] : -p->dipole[1]), by_moment);
        for (int i = 0; i < NODES; i++)
            add_at_node(by, i, weight, by_node[side][i]);
    }
}

typedef struct {
    int32_t triangle;
    triangle_derivative by;
} triangle_share;

typedef struct {
    int32_t vertex;
    vec3 by;
} vertex_share;

/* The triangles that one group's pairs reach. */
typedef struct {
    const differentiation *f;
    key_map places;
    buffer shares;
} tally;

/* -1 when out of memory. */
static int32_t place_of(tally *y, int32_t triangle) {
    int32_t known = y->places.count, place = key_map_number(&y->places, (uint64_t)triangle);
    return place == known && !buffer_append(&y->shares, &(triangle_share){.triangle = triangle},
                                            sizeof(triangle_share))
               ? -1
               : place;
}

static bool correct_pair(void *context, int32_t i, int32_t j) {
    tally *y = context;
    const layer_form *form = y->f->form;
    int32_t first = place_of(y, i), second = first < 0 ? -1 : place_of(y, j);
    if (second < 0)
        return false;
    triangle_share *shares = BUFFER_ITEMS(&y->shares, triangle_share);
    const flat_triangle *triangles = y->f->rules.triangles;
    pair p = {{i, j},
              {&triangles[i], &triangles[j]},
              form->scale * form->a[i] * form->b[j],
              .by = {&shares[first].by, &shares[second].by}};
    if (i == j) { /* K has no diagonal, by either rule */
        flat_triangle_differentiate_self(p.triangle[0], p.single / (4 * M_PI), p.by[0]);
    } else {
        p.single += form->scale * form->a[j] * form->b[i];
        p.dipole[0] = form->c ? form->c[i] * form->d[j] : 0;
        p.dipole[1] = form->c ? form->c[j] * form->d[i] : 0;
        close_pairs_visit(&y->f->rules, i, j, add_batch, &p);
    }
    if (i != j || !y->f->sums_directly)
        subtract_plain_rule(y->f, &p);
    return true;
}

static bool correct_group(void *context, size_t group) {
    const differentiation *f = context;
    tally y = {.f = f};
    bool ok = near_search_visit(&f->search, group, correct_pair, &y);
    key_map vertices = {0};
    buffer *out = &f->groups[group];
    for (size_t i = 0; ok && i < BUFFER_COUNT(&y.shares, triangle_share); i++) {
        const triangle_share *share = &BUFFER_ITEMS(&y.shares, triangle_share)[i];
        vec3 by_corner[3];
        flat_triangle_pull_back(&f->rules.triangles[share->triangle], &share->by, by_corner);
        for (int k = 0; ok && k < 3; k++) {
            vertex_share own = {f->m->corners[3 * share->triangle + k], by_corner[k]};
            int32_t known = vertices.count, place = key_map_number(&vertices, (uint64_t)own.vertex);
            vertex_share *list = BUFFER_ITEMS(out, vertex_share);
            if (place < 0 || place == known)
                ok = place >= 0 && buffer_append(out, &own, sizeof own);
            else
                list[place].by = vec3_add(list[place].by, own.by);
        }
    }
    key_map_release(&vertices);
    key_map_release(&y.places);
    buffer_release(&y.shares);
    return ok;
}

bool layer_form_differentiate(const layer_form *form, const mesh *m, const mesh *layout,
                              double reach, vec3 *by_vertex, const job *work, error *err) {
    auto_pool scratch = {0};
    differentiation f = {form, m,
                         .sums_directly = m->triangle_count <=
                                          (form->c ? MOST_DIRECT : MOST_DIRECT_OF_CONDUCTOR)};
    bool ok = close_pairs_create(&f.rules, m, &scratch, err) &&
              (point_set_on_triangles(&f.nodes, m, RULE, &scratch) || OUT_OF_MEMORY(err)) &&
              add_plain_rule(&f, by_vertex, work, err) &&
              near_search_create(&f.search, layout ? layout : m, reach, 1, work, &scratch, err) &&
              (((f.groups = TAKE(&scratch, buffer, f.search.groups)) &&
                job_for(work, f.search.groups, correct_group, &f)) ||
               OUT_OF_MEMORY(err));
    for (size_t g = 0; f.groups && g < f.search.groups; g++) {
        const vertex_share *list = BUFFER_ITEMS(&f.groups[g], vertex_share);
        for (size_t i = 0; i < BUFFER_COUNT(&f.groups[g], vertex_share); i++)
            by_vertex[list[i].vertex] = vec3_add(by_vertex[list[i].vertex], list[i].by);
        buffer_release(&f.groups[g]);
    }
    return ok;
}
