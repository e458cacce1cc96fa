/* The steps of carry.c in reverse, for derivatives. */
#include "server/geometry/cavity/motion/carry_record.h"
#include "server/geometry/cavity/motion/carrying.h"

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

static bool reverse_some(void *context, size_t step) {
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
        b->by_offset[e / 3] -= RELAXATIONS[b->pass] * r->shares[e] *
                               vec3_dot(r->normals[m->corners[e]], by_vertex[m->corners[e]]);
    bool ok = job_for(work, steps_for(m), reverse_some, b);
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        for (int k = 0; k < SAMPLES; k++)
            by_vertex[m->corners[e]] =
                vec3_step(by_vertex[m->corners[e]], mesh_sample_share(k, e % 3),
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
    auto_pool scratch = {0};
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
    return job_continues(work, err) && (ok || OUT_OF_MEMORY(err));
}
