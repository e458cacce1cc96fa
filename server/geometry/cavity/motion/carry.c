/* Carries a cavity's mesh from the atoms' reference positions to their present ones, as a smooth
 * function of those:
 *   1. Each vertex rotates with the molecule, and moves with a weighted mean of the atoms near it.
 *      Without a probe, anchors.c then takes it back onto its spheres.
 *   2. It then rises along its normal, in a fixed number of passes, until the triangles are as
 *      far from the surface as they were at the reference. */
#include "server/geometry/cavity/motion/carry_record.h"
#include "server/geometry/cavity/motion/carrying.h"

/* An atom's weight falls by e over this share of the mean radius, and ends after so many such
 * lengths. */
static const double BLEND_LENGTH = 0.2, BLEND_REACH = 8;
/* Between these changes of the offset per height, a vertex goes from not rising to rising freely.
 */
static const double LEAST_RESPONSE = 0.4, FULL_RESPONSE = 0.8;
/* Each of these counts as a distortion of 1: the factor by which an edge or an area changes, the
 * angle by which a normal tilts, and how many edges a triangle ends up off the surface. */
static const double MOST_STRETCH = 1.8, MOST_SWELLING = 2.5, MOST_TILT = M_PI / 3,
                    MOST_OFFSET = 0.25;
/* In edges. Where many spheres meet in a point, triangles this small invert at the least move. */
static const double NEGLIGIBLE_SIZE = 0.06;

typedef struct {
    const ball *atoms;
    vec3 vertex;
    int32_t column;
    double reach;
    buffer *entries;
} blending;

/* For now the entry is the gap between the vertex and the atom. */
static bool add_gap(void *context, int32_t atom) {
    const blending *b = context;
    double gap = ball_gap(b->atoms[atom], b->vertex);
    return b->atoms[atom].radius == 0 || gap > b->reach ||
           buffer_append(b->entries, &(sparse_entry){atom, b->column, gap}, sizeof(sparse_entry));
}

static bool find_blend(record *r, const box_tree *tree, pool *memory, error *err) {
    const carriage *c = r->what;
    double radii = 0, solid = 0;
    for (int32_t i = 0; i < c->count; i++) {
        radii += c->reference[i].radius;
        solid += c->reference[i].radius > 0;
    }
    double length = BLEND_LENGTH * radii / solid;
    buffer entries = {0};
    for (int32_t v = 0; v < c->mesh->vertex_count && !entries.failed; v++) {
        /* No vertex is further from an atom than the probe's radius and an edge. */
        blending b = {c->reference, c->mesh->vertices[v], v,
                      fmax(BLEND_REACH * length, c->probe + 2 * r->edge), &entries};
        size_t first = BUFFER_COUNT(&entries, sparse_entry), kept = first;
        box_tree_visit(tree, box_around(b.vertex, b.reach), add_gap, &b);
        sparse_entry *list = BUFFER_ITEMS(&entries, sparse_entry);
        double least = INFINITY, total = 0;
        for (size_t i = first; i < BUFFER_COUNT(&entries, sparse_entry); i++)
            least = MIN(least, list[i].value);
        for (size_t i = first; i < BUFFER_COUNT(&entries, sparse_entry); i++)
            if (list[i].value < least + BLEND_REACH * length) {
                list[kept] = (sparse_entry){list[i].row, v, exp((least - list[i].value) / length)};
                total += list[kept++].value;
            }
        if (kept == first && !entries.failed) {
            buffer_release(&entries);
            return FAIL(err, ERROR_DAMAGED, "vertex %d of the mesh is near no atom", v);
        }
        for (size_t i = first; i < kept; i++)
            list[i].value /= total;
        entries.size = kept * sizeof *list;
    }
    return sparse_from_entries(&r->blend, c->mesh->vertex_count, &entries, 1, &ONE_THREAD, memory,
                               err);
}

/* Where the mesh is too coarse for a crevice, rising hardly changes the offset, or changes it the
 * wrong way. Such a vertex only follows the atoms. `around` is scratch, two per vertex. */
static void find_shares(record *r, double (*around)[2]) {
    enum { AREA, RESPONSE };
    const mesh *m = r->what->mesh;
    for (int32_t e = 0; e < 3 * m->triangle_count; e++) {
        r->normals[m->corners[e]] = vec3_add(r->normals[m->corners[e]], mesh_area_normal(m, e / 3));
        around[m->corners[e]][AREA] += r->shares[e] = mesh_triangle_area(m, e / 3);
    }
    for (int32_t e = 0; e < 3 * m->triangle_count; e++) {
        int32_t v = m->corners[e];
        r->shares[e] /= around[v][AREA];
        around[v][RESPONSE] += r->shares[e] * vec3_dot(r->slopes[e / 3], vec3_unit(r->normals[v]));
    }
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        r->shares[e] *= clamp((around[m->corners[e]][RESPONSE] - LEAST_RESPONSE) /
                                  (FULL_RESPONSE - LEAST_RESPONSE),
                              0, 1);
    for (int32_t v = 0; v < m->vertex_count; v++)
        r->normals[v] = mat3_apply(&r->fit.rotation, vec3_unit(r->normals[v]));
}

static void follow_atoms(record *r) {
    const mesh *m = r->what->mesh;
    for (int32_t v = 0; v < m->vertex_count; v++) {
        vec3 before = {0, 0, 0}, now = {0, 0, 0};
        for (int64_t at = r->blend.start[v]; at < r->blend.start[v + 1]; at++) {
            before =
                vec3_step(before, r->blend.value[at], r->what->reference[r->blend.row[at]].centre);
            now = vec3_step(now, r->blend.value[at], r->what->atoms[r->blend.row[at]].centre);
        }
        r->arms[v] = mat3_apply(&r->fit.rotation, vec3_sub(m->vertices[v], before));
        r->stages[0][v] = vec3_add(now, r->arms[v]);
    }
}

typedef struct {
    const soft_surface *surface;
    const int32_t *atom_of;
    const job *work;
    mesh mesh;
    vec3 *lifts;
    double *offsets;
    vec3 *slopes; /* optional: the mean gradients, added */
} measuring;

static bool measure_some(void *context, size_t step) {
    const measuring *m = context;
    for (int32_t t = (int32_t)step * TRIANGLES_PER_STEP; t < step_end(&m->mesh, step); t++) {
        m->offsets[t] = 0;
        for (int k = 0; k < SAMPLES; k++) {
            soft_contact contact;
            touch(m->surface, m->atom_of, &m->mesh, SAMPLES * t + k, &m->lifts[SAMPLES * t + k],
                  &contact);
            m->offsets[t] += contact.distance / SAMPLES;
            for (int i = 0; m->slopes && i < contact.count; i++)
                m->slopes[t] = vec3_step(m->slopes[t], 1.0 / SAMPLES, contact.push[i]);
        }
    }
    error ignored;
    return job_continues(m->work, &ignored);
}

/* Each triangle's mean distance from the surface. */
static bool measure_offsets(measuring m, error *err) {
    return job_for(m.work, steps_for(&m.mesh), measure_some, &m) || job_continues(m.work, err);
}

static bool measure_reference(record *r, const job *work, pool *scratch, error *err) {
    const carriage *c = r->what;
    int32_t samples = SAMPLES * c->mesh->triangle_count;
    soft_surface before;
    if (!soft_surface_create(&before, c->reference, c->count, c->probe, r->edge, work, scratch,
                             err) ||
        !find_blend(r, &before.tree, scratch, err))
        return false;
    follow_atoms(r);
    r->anchors =
        (anchors){c->mesh, &r->blend, c->reference, c->atoms, &r->fit.rotation, .edge = r->edge};
    if (c->probe == 0 && !anchors_follow(&r->anchors, r->stages[0], scratch))
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < samples; i++)
        r->lifts[0][i] = vec3_scale(vec3_unit(mesh_area_normal(c->mesh, i / SAMPLES)), c->probe);
    bool ok = measure_offsets((measuring){&before, r->anchors.atom_of, work, *c->mesh, r->lifts[0],
                                          r->targets, r->slopes},
                              err);
    for (int32_t i = 0; i < samples; i++)
        r->lifts[0][i] = mat3_apply(&r->fit.rotation, r->lifts[0][i]);
    return ok;
}

/* Leaves in `offsets` what remains after the last pass. */
static bool rise(record *r, double *offsets, const job *work, error *err) {
    const mesh *m = r->what->mesh;
    for (int pass = 0;; pass++) {
        if (!measure_offsets((measuring){&r->surface, r->anchors.atom_of, work, stage_of(r, pass),
                                         r->lifts[pass], offsets, NULL},
                             err))
            return false;
        for (int32_t t = 0; t < m->triangle_count; t++)
            offsets[t] -= r->targets[t];
        if (pass == PASSES)
            return true;
        vec3 *next =
            memcpy(r->stages[pass + 1], r->stages[pass], (size_t)m->vertex_count * sizeof *next);
        memcpy(r->lifts[pass + 1], r->lifts[pass],
               SAMPLES * (size_t)m->triangle_count * sizeof(vec3));
        for (int32_t e = 0; e < 3 * m->triangle_count; e++) {
            int32_t v = m->corners[e];
            next[v] = vec3_step(next[v], -RELAXATIONS[pass] * r->shares[e] * offsets[e / 3],
                                r->normals[v]);
        }
    }
}

static void judge(const record *r, const double *offsets, carried_mesh *out) {
    const mesh *before = r->what->mesh, *now = &out->mesh;
    for (int32_t t = 0; t < now->triangle_count; t++) {
        vec3 was = mat3_apply(&r->fit.rotation, mesh_area_normal(before, t)),
             is = mesh_area_normal(now, t);
        double tilt = atan2(vec3_norm(vec3_cross(was, is)), vec3_dot(was, is));
        double swelling = fabs(log(vec3_norm(is) / vec3_norm(was))), stretch = 0;
        for (int k = 0; k < 3; k++) {
            double old =
                vec3_distance(mesh_corner(before, t, k), mesh_corner(before, t, (k + 1) % 3));
            stretch = fmax(stretch, fabs(log(vec3_distance(mesh_corner(now, t, k),
                                                           mesh_corner(now, t, (k + 1) % 3)) /
                                             old)));
        }
        double of_shape = fmax(stretch / log(MOST_STRETCH), swelling / log(MOST_SWELLING));
        double of_place = fmax(tilt / MOST_TILT, fabs(offsets[t]) / (MOST_OFFSET * r->edge));
        /* Creases leave some small triangles, whose shape matters less. */
        double size = sqrt(fmax(vec3_norm(was), vec3_norm(is))) / r->edge;
        double weight = r->anchors.items ? fmin(1, size) : 1;
        out->distortion = fmax(out->distortion, weight * fmax(of_shape, of_place));
        out->inverted += !(vec3_dot(was, is) > 0) && !(weight < NEGLIGIBLE_SIZE);
    }
}

bool carry_mesh(const carriage *what, carried_mesh *out, const job *work, pool *memory,
                pool *scratch, error *err) {
    const mesh *m = what->mesh;
    record *r = TAKE(scratch, record, 1);
    if (!r)
        return OUT_OF_MEMORY(err);
    *r = (record){what,
                  rigid_fit_of(what->reference, what->atoms, what->count),
                  .edge = sqrt(mesh_area(m) / m->triangle_count),
                  .arms = TAKE(scratch, vec3, m->vertex_count),
                  .normals = TAKE(scratch, vec3, m->vertex_count),
                  .shares = TAKE(scratch, double, 3 * m->triangle_count),
                  .targets = TAKE(scratch, double, m->triangle_count),
                  .slopes = TAKE(scratch, vec3, m->triangle_count)};
    for (int stage = 0; stage <= PASSES; stage++) {
        r->stages[stage] = TAKE(stage == PASSES ? memory : scratch, vec3, m->vertex_count);
        r->lifts[stage] = TAKE(scratch, vec3, SAMPLES * m->triangle_count);
    }
    double *offsets = TAKE(scratch, double, m->triangle_count);
    double(*around)[2] = pool_take(scratch, (size_t)m->vertex_count, sizeof *around);
    if (scratch->failed || !r->stages[PASSES])
        return OUT_OF_MEMORY(err);
    if (!measure_reference(r, work, scratch, err) ||
        !soft_surface_create(&r->surface, what->atoms, what->count, what->probe, r->edge, work,
                             scratch, err))
        return false;
    find_shares(r, around);
    *out = (carried_mesh){stage_of(r, PASSES), .record = r};
    if (!rise(r, offsets, work, err))
        return false;
    judge(r, offsets, out);
    return true;
}
