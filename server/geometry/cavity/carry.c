#include "server/geometry/cavity/carry.h"

#include <string.h>

#include "server/algebra/sparse.h"
#include "server/geometry/cavity/anchors.h"
#include "server/geometry/cavity/rigid_fit.h"
#include "server/geometry/cavity/soft_surface.h"

enum {
    PASSES = 4,
    SAMPLES = 3, /* per triangle */
    TRIANGLES_PER_STEP = 128
};
/* As in mesh_balance: the first pass removes the smooth part of the offsets, and later ones
 * overshoot. */
static const double STRIDES[PASSES] = {1, 1.8, 1.8, 1.8};
/* An atom's weight falls by e over this share of the mean radius, and ends after so many such
 * lengths. */
static const double BLEND_LENGTH = 0.2, BLEND_REACH = 8;
/* Between these changes of the offset per height, a vertex goes from not rising to rising freely.
 */
static const double LEAST_RESPONSE = 0.4, FULL_RESPONSE = 0.8;
/* Each of these counts as a distortion of 1: the factor by which an edge or an area changes, the
 * angle by which a normal turns, and how many edges a triangle ends up off the surface. */
static const double MOST_STRETCH = 1.8, MOST_SWELLING = 2.5, MOST_TILT = M_PI / 3,
                    MOST_OFFSET = 0.25;

typedef struct carry_record {
    const carriage *what;
    rigid_fit fit;
    soft_surface surface;
    anchors anchors; /* without a probe */
    double edge;
    sparse blend;             /* column v has the atoms' weights at vertex v */
    vec3 *arms, *normals;     /* per vertex, turned: from its mean of the atoms, and outwards */
    double *shares;           /* per corner: its triangle's share of the area around the vertex */
    double *targets;          /* per triangle: the offset at the reference */
    vec3 *slopes;             /* per triangle: the mean gradient of the distance there */
    vec3 *stages[PASSES + 1]; /* the vertices before each pass, and after the last */
    vec3 *lifts[PASSES + 1];  /* per sample, for each stage */
} record;

/* Of sample k on a corner: the rule of degree 2. */
static double sample_share(int k, int corner) {
    return k == corner ? 2.0 / 3 : 1.0 / 6;
}

static vec3 sample_point(const mesh *m, int32_t t, int k) {
    return mesh_point(m, t, sample_share(k, 1), sample_share(k, 2));
}

static size_t steps_for(const mesh *m) {
    return ((size_t)m->triangle_count + TRIANGLES_PER_STEP - 1) / TRIANGLES_PER_STEP;
}

static int32_t step_end(const mesh *m, size_t step) {
    return MIN(m->triangle_count, ((int32_t)step + 1) * TRIANGLES_PER_STEP);
}

static mesh stage_of(const record *r, int stage) {
    mesh m = *r->what->mesh;
    m.vertices = r->stages[stage];
    return m;
}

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
    double gap = vec3_distance(b->vertex, b->atoms[atom].centre) - b->atoms[atom].radius;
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
        r->normals[v] = mat3_apply(&r->fit.turn, vec3_unit(r->normals[v]));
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
        r->arms[v] = mat3_apply(&r->fit.turn, vec3_sub(m->vertices[v], before));
        r->stages[0][v] = vec3_add(now, r->arms[v]);
    }
}

/* Without a probe, a triangle has one sphere for good. */
static void touch(const soft_surface *surface, const int32_t *atom_of, const mesh *m,
                  int32_t sample, vec3 *lift, soft_contact *out) {
    vec3 point = sample_point(m, sample / SAMPLES, sample % SAMPLES);
    if (!atom_of) {
        soft_surface_touch(surface, point, lift, out);
        return;
    }
    ball b = surface->atoms[out->atom[0] = atom_of[sample / SAMPLES]];
    out->count = 1;
    out->distance = vec3_distance(point, b.centre) - b.radius;
    out->push[0] = vec3_unit(vec3_sub(point, b.centre));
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

static bool measure_some(void *context, size_t step, int worker) {
    (void)worker;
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
        (anchors){c->mesh, &r->blend, c->reference, c->atoms, &r->fit.turn, .edge = r->edge};
    if (c->probe == 0 && !anchors_follow(&r->anchors, r->stages[0], scratch))
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < samples; i++)
        r->lifts[0][i] = vec3_scale(vec3_unit(mesh_area_normal(c->mesh, i / SAMPLES)), c->probe);
    bool ok = measure_offsets((measuring){&before, r->anchors.atom_of, work, *c->mesh, r->lifts[0],
                                          r->targets, r->slopes},
                              err);
    for (int32_t i = 0; i < samples; i++)
        r->lifts[0][i] = mat3_apply(&r->fit.turn, r->lifts[0][i]);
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
            next[v] =
                vec3_step(next[v], -STRIDES[pass] * r->shares[e] * offsets[e / 3], r->normals[v]);
        }
    }
}

static void judge(const record *r, const double *offsets, carried_mesh *out) {
    const mesh *before = r->what->mesh, *now = &out->mesh;
    for (int32_t t = 0; t < now->triangle_count; t++) {
        vec3 was = mat3_apply(&r->fit.turn, mesh_area_normal(before, t)),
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
        double weight = 1;
        if (r->anchors.items) { /* creases leave some small triangles, whose shape matters less */
            double burial =
                anchors_burial(&r->anchors, now->corners[3 * t], mesh_corner(now, t, 0));
            weight = fmin(1, sqrt(fmax(vec3_norm(was), vec3_norm(is))) / r->edge);
            of_place = fmax(of_place, burial / (weight * MOST_OFFSET * r->edge));
        }
        out->distortion = fmax(out->distortion, weight * fmax(of_shape, of_place));
        out->inverted += !(vec3_dot(was, is) > 0);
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

typedef struct {
    int32_t atom;
    vec3 by;
} atom_share;

/* One pass, backwards. */
typedef struct {
    const record *r;
    int pass;
    double *by_offset; /* per triangle */
    vec3 *by_sample;
    buffer *shares; /* per step */
} reversal;

static bool add_share(buffer *shares, int32_t atom, vec3 by) {
    atom_share *list = BUFFER_ITEMS(shares, atom_share);
    for (size_t i = BUFFER_COUNT(shares, atom_share); i-- > 0;)
        if (list[i].atom == atom) {
            list[i].by = vec3_add(list[i].by, by);
            return true;
        }
    return buffer_append(shares, &(atom_share){atom, by}, sizeof *list);
}

static bool reverse_some(void *context, size_t step, int worker) {
    (void)worker;
    const reversal *b = context;
    mesh m = stage_of(b->r, b->pass);
    bool ok = true;
    for (int32_t i = (int32_t)step * TRIANGLES_PER_STEP * SAMPLES; i < SAMPLES * step_end(&m, step);
         i++) {
        soft_contact contact;
        vec3 lift = b->r->lifts[b->pass][i];
        touch(&b->r->surface, b->r->anchors.atom_of, &m, i, &lift, &contact);
        b->by_sample[i] = (vec3){0, 0, 0};
        for (int k = 0; k < contact.count; k++) {
            vec3 by = vec3_scale(contact.push[k], b->by_offset[i / SAMPLES] / SAMPLES);
            b->by_sample[i] = vec3_add(b->by_sample[i], by);
            ok &= vec3_dot(by, by) == 0 ||
                  add_share(&b->shares[step], contact.atom[k], vec3_scale(by, -1));
        }
    }
    return ok;
}

/* Turns the derivatives by the vertices after a pass into those before it. */
static bool reverse_pass(reversal *b, vec3 *by_vertex, vec3 *by_atom, vec3 *torque,
                         const job *work) {
    const record *r = b->r;
    const mesh *m = r->what->mesh;
    for (int32_t v = 0; v < m->vertex_count; v++) {
        vec3 risen = vec3_sub(r->stages[b->pass + 1][v], r->stages[b->pass][v]);
        *torque = vec3_add(*torque, vec3_cross(risen, by_vertex[v]));
    }
    memset(b->by_offset, 0, (size_t)m->triangle_count * sizeof *b->by_offset);
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        b->by_offset[e / 3] -= STRIDES[b->pass] * r->shares[e] *
                               vec3_dot(r->normals[m->corners[e]], by_vertex[m->corners[e]]);
    bool ok = job_for(work, steps_for(m), reverse_some, b);
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        for (int k = 0; k < SAMPLES; k++)
            by_vertex[m->corners[e]] = vec3_step(by_vertex[m->corners[e]], sample_share(k, e % 3),
                                                 b->by_sample[e / 3 * SAMPLES + k]);
    for (buffer *shares = b->shares; shares < b->shares + steps_for(m); shares++) {
        const atom_share *list = BUFFER_ITEMS(shares, atom_share);
        for (size_t i = 0; i < BUFFER_COUNT(shares, atom_share); i++)
            by_atom[list[i].atom] = vec3_add(by_atom[list[i].atom], list[i].by);
        buffer_release(shares);
    }
    return ok;
}

bool carry_pull_back(const carried_mesh *carried, const vec3 *by_vertex, vec3 *by_atom,
                     const job *work, error *err) {
    const record *r = carried->record;
    const mesh *m = &carried->mesh;
    pool scratch = {0};
    reversal b = {r, PASSES, TAKE(&scratch, double, m->triangle_count),
                  TAKE(&scratch, vec3, SAMPLES * m->triangle_count),
                  TAKE(&scratch, buffer, steps_for(m))};
    vec3 *by = pool_copy(&scratch, by_vertex, (size_t)m->vertex_count * sizeof *by),
         torque = {0, 0, 0};
    bool ok = !scratch.failed;
    while (ok && b.pass-- > 0)
        ok = job_continues(work, err) && reverse_pass(&b, by, by_atom, &torque, work);
    if (ok && r->anchors.items) /* there are over twice as many samples as vertices */
        anchors_pull_back(&r->anchors, by, by_atom, &torque, b.by_sample);
    for (int32_t v = 0; ok && v < m->vertex_count; v++) {
        torque = vec3_add(torque, vec3_cross(r->arms[v], by[v]));
        for (int64_t at = r->blend.start[v]; at < r->blend.start[v + 1]; at++)
            by_atom[r->blend.row[at]] =
                vec3_step(by_atom[r->blend.row[at]], r->blend.value[at], by[v]);
    }
    rigid_fit_pull_back(&r->fit, torque, by_atom);
    pool_release(&scratch);
    return job_continues(work, err) && (ok || OUT_OF_MEMORY(err));
}
