/* Turns a closed mesh near a level set into a good one for boundary elements. */
#include "server/geometry/editable_mesh.h"
#include "server/geometry/level_set.h"

enum {
    SMOOTHING_PASSES = 3, /* after coarsening; more change energies by under a tenth of the error */
    BALANCING_PASSES = 4
};

/* The first balancing pass removes the smooth part of the offset. Averaging damps the rest, so
 * later passes overshoot; 2 would not converge. */
static const double OVERSHOOT = 1.8;

typedef struct {
    editable_mesh e;
    const level_set *surface;
    const job *work;
    vec3 *proposals;   /* per vertex */
    double *offsets;   /* per triangle: mean signed distance */
    double relaxation; /* share of the offset that a vertex moves */
    bool *touched;     /* per vertex, in this pass */
} remeshing;

static bool open_remeshing(remeshing *r, const mesh *m, const level_set *surface, const job *work,
                           pool *scratch, error *err) {
    *r = (remeshing){.surface = surface,
                     .work = work,
                     .proposals = TAKE(scratch, vec3, m->vertex_count),
                     .offsets = TAKE(scratch, double, m->triangle_count),
                     .touched = TAKE(scratch, bool, m->vertex_count)};
    return (!scratch->failed || OUT_OF_MEMORY(err)) && editable_open(&r->e, m, scratch, err);
}

/* The nearest point of the surface; `p` itself if that is on a sheet facing away from `normal`. */
static vec3 project(const level_set *surface, vec3 p, vec3 normal) {
    vec3 gradient;
    double distance = surface->distance(surface->context, p, &gradient);
    return vec3_dot(gradient, normal) > 0 ? vec3_step(p, -distance, gradient) : p;
}

/* Judges a proposal as if all earlier ones had been accepted. */
static bool foresee_move(void *context, size_t v) {
    remeshing *r = context;
    editable_mesh ahead = r->e;
    ahead.moved = r->proposals;
    ahead.moved_count = (int32_t)v;
    r->touched[v] = r->e.leaving[v] >= 0 && !editable_may_move(&ahead, (int32_t)v, r->proposals[v]);
    return true;
}

/* Proposals are made in parallel and accepted in order, which no thread count can change. Only
 * those in doubt, or beside a refused one, are judged again. */
static void move_vertices(remeshing *r, job_step *propose) {
    vec3 *at = r->e.mesh.vertices;
    job_for(r->work, (size_t)r->e.mesh.vertex_count, propose, r);
    job_for(r->work, (size_t)r->e.mesh.vertex_count, foresee_move, r);
    for (int32_t v = 0; v < r->e.mesh.vertex_count; v++) {
        if (r->e.leaving[v] < 0)
            continue;
        if (!r->touched[v] || editable_may_move(&r->e, v, r->proposals[v])) {
            at[v] = r->proposals[v];
            continue;
        }
        vec3 shorter = vec3_mix(at[v], r->proposals[v], 0.4);
        if (editable_may_move(&r->e, v, shorter))
            at[v] = shorter;
        editable_mark_around(&r->e, v, r->touched);
    }
}

/* Along the surface to the centre of mass of the vertex's triangles. */
static bool propose_centre(void *context, size_t v) {
    remeshing *r = context;
    const mesh *m = &r->e.mesh;
    int32_t edge = r->e.leaving[v];
    if (edge < 0)
        return true;
    vec3 normal = {0, 0, 0}, shift = {0, 0, 0}, p = m->vertices[v];
    double total = 0;
    do {
        vec3 a = m->vertices[m->corners[edge_next(edge)]];
        vec3 b = m->vertices[m->corners[edge_previous(edge)]], n = area_normal(p, a, b);
        double weight = vec3_norm(n);
        normal = vec3_add(normal, n);
        shift = vec3_step(shift, weight, vec3_sub(vec3_mix(a, b, 0.5), p));
        total += weight;
        edge = editable_next_spoke(&r->e, edge);
    } while (edge != r->e.leaving[v]);
    normal = vec3_unit(normal);
    shift = vec3_step(shift, -vec3_dot(shift, normal), normal);
    r->proposals[v] = project(r->surface, vec3_step(p, 2 / (3 * total), shift), normal);
    return true;
}

static double cotangent_opposite(const mesh *m, int32_t edge) {
    vec3 apex = m->vertices[m->corners[edge_previous(edge)]];
    vec3 a = vec3_sub(m->vertices[m->corners[edge]], apex);
    vec3 b = vec3_sub(m->vertices[m->corners[edge_next(edge)]], apex);
    return vec3_dot(a, b) / vec3_norm(vec3_cross(a, b));
}

/* Flips edges that are not Delaunay, then smooths. */
static void relax(remeshing *r) {
    const mesh *m = &r->e.mesh;
    for (int32_t edge = 0; edge < 3 * m->triangle_count; edge++)
        if (m->corners[edge] >= 0 && edge < r->e.twin[edge] &&
            cotangent_opposite(m, edge) + cotangent_opposite(m, r->e.twin[edge]) < -1e-6)
            editable_flip(&r->e, edge);
    move_vertices(r, propose_centre);
}

/* Collapses edges shorter than `length`, one per vertex, until `target` triangles remain. */
static void collapse_short_edges(remeshing *r, double length, int32_t target) {
    const mesh *m = &r->e.mesh;
    memset(r->touched, 0, (size_t)m->vertex_count * sizeof(bool));
    for (int32_t edge = 0; edge < 3 * m->triangle_count && r->e.live_triangles > target; edge++) {
        int32_t a = m->corners[edge], b = m->corners[edge_next(edge)];
        if (a >= b || r->touched[a] || r->touched[b] ||
            vec3_distance2(m->vertices[a], m->vertices[b]) >= square(length))
            continue;
        vec3 normal =
            vec3_add(mesh_area_normal(m, edge / 3), mesh_area_normal(m, r->e.twin[edge] / 3));
        vec3 middle = project(r->surface, vec3_mix(m->vertices[a], m->vertices[b], 0.5), normal);
        r->touched[b] = editable_collapse(&r->e, edge, middle);
    }
}

bool remesh(mesh *m, const level_set *surface, double element_area, const job *work, pool *memory,
            error *err) {
    auto_pool scratch = {0};
    remeshing r;
    bool ok = open_remeshing(&r, m, surface, work, &scratch, err);
    if (ok) {
        int32_t target = (int32_t)(mesh_area(m) / element_area) + 1;
        double side = equilateral_side(element_area);
        /* The length grows slowly, so that the shortest edges go first everywhere. */
        for (int step = 0; step < 16 && (step < 3 || r.e.live_triangles > target); step++) {
            collapse_short_edges(&r, (0.2 + 0.05 * step) * side, step < 3 ? 0 : target);
            if (step == 6)
                relax(&r);
        }
        for (int pass = 0; pass < SMOOTHING_PASSES; pass++)
            relax(&r);
        ok = mesh_compact(&r.e.mesh, m, memory, err);
    }
    return ok;
}

/* By the three-point rule of degree 2. */
static bool measure_offset(void *context, size_t t) {
    remeshing *r = context;
    r->offsets[t] = 0;
    for (int k = 0; k < 3; k++) {
        vec3 gradient;
        vec3 p = mesh_sample(&r->e.mesh, (int32_t)t, k);
        r->offsets[t] += r->surface->distance(r->surface->context, p, &gradient) / 3;
    }
    return true;
}

static bool propose_balance(void *context, size_t v) {
    remeshing *r = context;
    double offset = 0, total = 0;
    int32_t edge = r->e.leaving[v];
    do {
        double area = mesh_triangle_area(&r->e.mesh, edge / 3);
        offset += area * r->offsets[edge / 3];
        total += area;
        edge = editable_next_spoke(&r->e, edge);
    } while (edge != r->e.leaving[v]);
    r->proposals[v] = vec3_step(r->e.mesh.vertices[v], -r->relaxation * offset / total,
                                editable_vertex_normal(&r->e, (int32_t)v));
    return true;
}

bool mesh_balance(mesh *m, const level_set *surface, const job *work, error *err) {
    auto_pool scratch = {0};
    remeshing r;
    bool ok = open_remeshing(&r, m, surface, work, &scratch, err);
    for (int pass = 0; ok && pass < BALANCING_PASSES; pass++) {
        job_for(work, (size_t)m->triangle_count, measure_offset, &r);
        r.relaxation = pass == 0 ? 1 : OVERSHOOT;
        move_vertices(&r, propose_balance);
    }
    return ok;
}
