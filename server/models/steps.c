#include "server/models/steps.h"

#include <stdio.h>
#include <string.h>

#include "server/factor/factorise.h"
#include "server/factor/ordering.h"

bool step_record(construction *c, const char *name, json_t *value, error *err) {
    return json_object_set_new(c->facts, name, value) == 0 || OUT_OF_MEMORY(err);
}

bool step_record_sizes(construction *c, int32_t unknowns, int32_t points, error *err) {
    return step_record(c, "unknowns", json_integer(unknowns), err) &&
           step_record(c, "points", json_integer(points), err);
}

bool step_mesh(construction *c, double bytes_per_element, mesh *m, error *err) {
    double start = clock_seconds();
    if (c->donor) {
        size_t i;
        const json_t *warning;
        json_array_foreach (json_object_get(c->donor_descriptor, "warnings"), i, warning) {
            if (json_is_string(warning))
                job_warn(c->work, "%s", json_string_value(warning));
        }
    }
    if (!(c->donor ? mesh_view(m, c->donor, err)
                   : geometry_build(&c->plan->geometry, m, c->work, &c->memory, err)))
        return false;
    mesh_save(m, &c->parts);
    c->seconds[PHASE_MESH] += clock_seconds() - start;
    int32_t elements = m->triangle_count ? m->triangle_count : m->vertex_count;
    return job_affords(c->work, bytes_per_element * elements, err) &&
           step_record(c, "area", json_real(mesh_area(m)), err);
}

void step_inherit(construction *c, const char *owner) {
    size_t length = strlen(owner);
    for (const section *s = c->donor->items; s < c->donor->items + c->donor->count; s++)
        if (strncmp(s->name, owner, length) == 0 && s->name[length] == '.')
            sections_add(&c->parts, owner, s->name + length + 1, s->data, s->bytes);
}

static bool record_matrix(construction *c, const char *name, json_t *facts, error *err) {
    return json_object_set_new(json_object_get(c->facts, "matrices"), name, facts) == 0 ||
           OUT_OF_MEMORY(err);
}

bool step_inherit_matrix(construction *c, const char *name, error *err) {
    step_inherit(c, name);
    const json_t *matrices = json_object_get(c->donor_descriptor, "matrices");
    return record_matrix(c, name, json_deep_copy(json_object_get(matrices, name)), err);
}

typedef struct {
    char lower[16], upper[16];
} factor_names;

static factor_names names_for(const char *name) {
    factor_names names;
    snprintf(names.lower, sizeof names.lower, "%s.L", name);
    snprintf(names.upper, sizeof names.upper, "%s.U", name);
    return names;
}

bool step_factor(construction *c, const char *name, const sparse *a, const double progress[2],
                 error *err) {
    double start = clock_seconds();
    pool scratch = {0};
    job_progress(c->work, "order", progress[0]);
    const int32_t *order = nested_dissection(a, NULL, &scratch, err);
    double ordered = clock_seconds();
    job_progress(c->work, "factor", progress[0] + 0.3 * (progress[1] - progress[0]));
    triangular lower, upper;
    int64_t entries;
    bool ok = order &&
              (a->symmetric ? cholesky_factor(a, order, &lower, &entries, c->work, &c->memory, err)
                            : lu_factor(a, order, &lower, &upper, &entries, &c->memory, err));
    pool_release(&scratch);
    c->seconds[PHASE_ORDER] += ordered - start;
    c->seconds[PHASE_FACTOR] += clock_seconds() - ordered;
    if (!ok)
        return false;
    factor_names names = names_for(name);
    triangular_save(&lower, names.lower, &c->parts);
    if (!a->symmetric)
        triangular_save(&upper, names.upper, &c->parts);
    return record_matrix(c, name,
                         json_pack("{sfsf}", "nnz_per_row", sparse_entries_per_row(a),
                                   "factor_nnz_per_row", (double)entries / a->size),
                         err);
}

bool factored_matrix_view(factored_matrix *f, const char *name, const char *stored_name,
                          bool symmetric, const sections *parts, error *err) {
    factor_names names = names_for(name);
    *f = (factored_matrix){.scale = 1};
    if (!sparse_view(&f->stored, stored_name, symmetric, parts, err) ||
        !triangular_view(&f->lower, names.lower, f->stored.size, parts, err))
        return false;
    f->upper = f->lower;
    return symmetric || triangular_view(&f->upper, names.upper, f->stored.size, parts, err);
}

typedef struct {
    const job *work;
    size_t batch, width;
    batch_chunk *chunk;
    void *context;
} chunking;

static bool run_chunk(void *context, size_t index, int worker) {
    (void)worker;
    const chunking *c = context;
    error ignored;
    size_t first = index * c->width;
    return job_continues(c->work, &ignored) &&
           c->chunk(c->context, first, (int)MIN(c->width, c->batch - first));
}

bool for_batch_chunks(const job *work, size_t batch, int widest, batch_chunk *chunk, void *context,
                      error *err) {
    chunking c = {work, batch, (size_t)widest, chunk, context};
    return job_for(work, (batch + c.width - 1) / c.width, run_chunk, &c) ||
           (job_continues(work, err) && OUT_OF_MEMORY(err));
}
