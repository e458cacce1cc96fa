#include "server/geometry/cavity/union/sphere_union.h"

#include "server/geometry/cavity/union/creases.h"

enum { ATTEMPTS = 6 };
/* Radii change by this share, more with each attempt, so that no four spheres share a point and no
 * two just touch. Polishing then aims at the true ones. */
static const double PERTURBATION = 1e-4;

typedef struct {
    ball *balls, *true_balls;
    int32_t count;
    double side;
    const grading *graded;
    /* Of one attempt. */
    exposure exposed;
    buffer vertices, *edges;
    sphere_patch *patches;
    error *failures; /* per worker */
    atomic_size_t triangles;
    pool memory;
} meshing;

static bool mesh_sphere(void *context, size_t i) {
    meshing *m = context;
    const covered_sphere *s = &m->exposed.spheres[i];
    error *err = &m->failures[job_worker()];
    if (!patch_triangulate(&m->patches[i], s, BUFFER_ITEMS(&m->vertices, patch_vertex),
                           &m->edges[s->index], m->side, err))
        return false;
    size_t own = BUFFER_COUNT(&m->patches[i].corners, int32_t[3]);
    return atomic_fetch_add(&m->triangles, own) + own <= MAX_ELEMENTS ||
           FAIL(err, ERROR_LIMIT,
                "the cavity would have more than %d triangles; raise `element_area`", MAX_ELEMENTS);
}

static bool join_patches(meshing *m, sphere_mesh *out, error *err) {
    size_t on_creases = BUFFER_COUNT(&m->vertices, patch_vertex), vertices = on_creases;
    for (int32_t i = 0; i < m->exposed.sphere_count; i++)
        vertices += BUFFER_COUNT(&m->patches[i].points, vec3);
    *out = (sphere_mesh){.balls = m->true_balls,
                         .side = m->side,
                         .graded = m->graded,
                         .ball_of = TAKE(&m->memory, int32_t, m->triangles)};
    mesh *whole = &out->mesh;
    if (!(out->ball_of || OUT_OF_MEMORY(err)) ||
        !mesh_allocate(whole, (int32_t)vertices, (int32_t)m->triangles, &m->memory, err))
        return false;
    int32_t v = 0, e = 0;
    for (; (size_t)v < on_creases; v++)
        whole->vertices[v] = BUFFER_ITEMS(&m->vertices, patch_vertex)[v].at;
    for (int32_t i = 0; i < m->exposed.sphere_count; i++) {
        const sphere_patch *p = &m->patches[i];
        for (size_t k = 0; k < BUFFER_COUNT(&p->corners, int32_t); k++, e++) {
            int32_t name = BUFFER_ITEMS(&p->corners, int32_t)[k];
            whole->corners[e] = name < 0 ? v - 1 - name : name;
            out->ball_of[e / 3] = m->exposed.spheres[i].index;
        }
        for (size_t k = 0; k < BUFFER_COUNT(&p->points, vec3); k++)
            whole->vertices[v++] = BUFFER_ITEMS(&p->points, vec3)[k];
    }
    return true;
}

static bool mesh_patches(meshing *m, const job *work, error *err) {
    if (job_for(work, (size_t)m->exposed.sphere_count, mesh_sphere, m))
        return true;
    for (int worker = 0; worker < work->threads; worker++)
        if (m->failures[worker].kind)
            *err = m->failures[worker];
    return false;
}

/* On a crease, it goes from one sphere to the other until it is on both. */
static vec3 onto_spheres(const void *balls, vec3 middle, const int32_t labels[2]) {
    enum { TURNS = 16 };
    for (int turn = 0; turn < (labels[0] == labels[1] ? 1 : TURNS); turn++) {
        const ball b = ((const ball *)balls)[labels[turn % 2]];
        middle = vec3_step(b.centre, b.radius, vec3_unit(vec3_sub(middle, b.centre)));
    }
    return middle;
}

static bool attempt(meshing *m, mesh *out, const job *work, pool *memory, error *err) {
    sphere_mesh joined;
    m->triangles = 0;
    m->edges = TAKE(&m->memory, buffer, m->count);
    m->patches = TAKE(&m->memory, sphere_patch, m->count);
    m->failures = TAKE(&m->memory, error, work->threads);
    bool allocated = !m->memory.failed;
    bool ok = (allocated || OUT_OF_MEMORY(err)) &&
              exposure_find(&m->exposed, m->balls, m->count, work, &m->memory, err) &&
              (creases_divide(&m->exposed, m->balls, m->side, &m->vertices, m->edges) ||
               OUT_OF_MEMORY(err)) &&
              mesh_patches(m, work, err) && join_patches(m, &joined, err) &&
              grading_apply(m->graded, m->side, onto_spheres, m->balls, &joined.mesh,
                            &joined.ball_of, &m->memory, err) &&
              polish(&joined, out, work, memory, err);
    for (int32_t i = 0; allocated && i < m->count; i++) {
        buffer_release(&m->edges[i]);
        buffer_release(&m->patches[i].points);
        buffer_release(&m->patches[i].corners);
    }
    buffer_release(&m->vertices);
    pool_release(&m->memory);
    return ok;
}

bool sphere_union_create(const ball *atoms, int32_t count, double element_area,
                         const grading *graded, mesh *out, const job *work, pool *memory,
                         error *err) {
    auto_pool scratch = {0};
    meshing m = {TAKE(&scratch, ball, count), TAKE(&scratch, ball, count),
                 .side = equilateral_side(element_area), .graded = graded};
    bool ok = !scratch.failed || OUT_OF_MEMORY(err);
    for (int32_t i = 0; ok && i < count; i++)
        if (atoms[i].radius > 0)
            m.true_balls[m.count++] = atoms[i];
    unsigned short random[3] = {1, 2, 3};
    for (int round = 0; !scratch.failed && round < ATTEMPTS; round++) {
        for (int32_t i = 0; i < m.count; i++) {
            m.balls[i] = m.true_balls[i];
            m.balls[i].radius *= 1 + ldexp(PERTURBATION, round) * (erand48(random) - 0.5);
        }
        if ((ok = attempt(&m, out, work, memory, err)) || err->kind != ERROR_NUMERIC)
            break;
    }
    return ok;
}
