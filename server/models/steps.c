#include "server/models/steps.h"

#include "server/factor/dense.h"
#include "server/factor/dissection/dissection.h"
#include "server/geometry/cavity/motion/carrying.h"
#include "server/geometry/topology.h"

bool step_record(construction *c, const char *name, json_t *value, error *err) {
    return json_object_set_new(c->facts, name, value) == 0 || OUT_OF_MEMORY(err);
}

bool step_record_sizes(construction *c, int32_t unknowns, int32_t points, error *err) {
    return step_record(c, "unknowns", json_integer(unknowns), err) &&
           step_record(c, "points", json_integer(points), err);
}

static void note_warning(void *context, const char *text) {
    buffer_printf(context, "%s\n", text);
}

/* Replaces the mesh at a molecule's reference by the one at its positions, and saves the former. */
static bool carry(construction *c, mesh *m, const job *work, error *err) {
    const geometry_request *g = &c->plan->geometry;
    pool scratch = {0};
    carried_mesh *carried = TAKE(&c->memory, carried_mesh, 1);
    const carriage given = {pool_copy(&c->memory, m, sizeof *m), g->reference, g->atoms,
                            g->atom_count, g->probe},
                   *what = pool_copy(&c->memory, &given, sizeof given);
    if (c->memory.failed)
        return OUT_OF_MEMORY(err);
    bool ok = carry_mesh(what, carried, work, &c->memory, c->meshes ? &c->memory : &scratch, err) &&
              carry_watch(what, &carried->mesh, g->voids == VOIDS_SOLUTE, &carried->distortion,
                          work, err);
    int32_t faulty = carried->inverted;
    if (ok && !faulty && carried->distortion > 1) {
        bool *crossing = TAKE(&scratch, bool, m->triangle_count);
        faulty = crossing ? surface_find_crossings(&carried->mesh, crossing, work, err) : -1;
    }
    pool_release(&scratch);
    c->carried = c->meshes ? carried : NULL;
    double rounded = round(carried->distortion * 1e9) / 1e9; /* so that a rigid motion gives 0 */
    const double *distortion = pool_copy(&c->memory, &rounded, sizeof rounded);
    if (!ok || faulty < 0 || !distortion)
        return ok && OUT_OF_MEMORY(err);
    if (faulty)
        return INVALID(
            err, "/geometry/reference",
            "`reference` is too far from the positions: carrying its mesh there leaves %d "
            "triangles inverted or crossing; give the positions as the new `reference`",
            faulty);
    if (carried->distortion > 1)
        job_warn(work,
                 "the mesh has the distortion %.2g, so its results are less accurate; give the "
                 "positions as the new reference",
                 carried->distortion);
    sections_add(&c->parts, "mesh", "reference", m->vertices,
                 (size_t)m->vertex_count * sizeof(vec3));
    sections_add(&c->parts, "mesh", "distortion", distortion, sizeof *distortion);
    *m = carried->mesh;
    return true;
}

/* The warnings are stored with the mesh, so that whoever inherits it repeats them. */
static bool make_mesh(construction *c, mesh *m, error *err) {
    const geometry_request *g = &c->plan->geometry;
    buffer notes = {0}, repeats = {0};
    job quiet = {.threads = c->work->threads,
                 .on_warning = note_warning,
                 .context = &notes,
                 c->work->cancelled};
    job_progress(c->work, "mesh", 0);
    bool ok = (c->meshes && g->reference
                   ? mesh_cache_build(c->meshes, g, m, &notes, &quiet, &c->memory, err)
                   : geometry_build(g, m, &repeats, &quiet, &c->memory, err)) &&
              (!g->reference || carry(c, m, &quiet, err));
    const bool has_repeats = pool_adopt(&c->memory, repeats.data);
    if (!pool_adopt(&c->memory, notes.data) || notes.failed || !has_repeats)
        return OUT_OF_MEMORY(err);
    if (repeats.size)
        sections_add(&c->parts, "mesh", "repeats", repeats.data, repeats.size);
    if (ok)
        mesh_save(m, &c->parts);
    if (g->type == GEOMETRY_GRID)
        grid_save(&g->grid, &c->parts);
    if (g->tetrahedra)
        sections_add(&c->parts, "mesh", "tetrahedra", g->tetrahedra,
                     4 * (size_t)g->tetrahedron_count * sizeof(int32_t));
    sections_add(&c->parts, "mesh", "warnings", notes.data, notes.size);
    return ok;
}

bool step_mesh(construction *c, double bytes_per_element, mesh *m, error *err) {
    double start = clock_seconds();
    if (!job_affords(c->work, bytes_per_element * c->plan->geometry.least_triangles, err))
        return false;
    if (c->donor)
        step_inherit(c, "mesh");
    if (!(c->donor ? mesh_view(m, c->donor, err) : make_mesh(c, m, err)))
        return false;
    size_t size;
    const char *text = sections_array(&c->parts, "mesh", "warnings", 1, &size);
    for (size_t from = 0, to = 0; to < size; to++)
        if (text[to] == '\n') {
            job_warn(c->work, "%.*s", (int)(to - from), text + from);
            from = to + 1;
        }
    c->seconds[PHASE_MESH] += clock_seconds() - start;
    const double *distortion = sections_exact(&c->parts, "mesh", "distortion", sizeof(double), 1);
    int32_t elements = m->triangle_count ? m->triangle_count : m->vertex_count;
    return job_affords(c->work, bytes_per_element * elements, err) &&
           (!distortion || step_record(c, "distortion", json_real(*distortion), err)) &&
           step_record(c, "area", json_real(mesh_area(m)), err);
}

bool step_attempts(size_t count, build_attempt *attempt, void *context, error *err) {
    for (size_t index = 0; index < count; index++) {
        if (attempt(context, index, err))
            return true;
        if (err->kind != ERROR_INDEFINITE)
            return false;
    }
    return TRY_NEXT(err);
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

bool step_record_matrix(construction *c, const char *name, double per_row, double factor_per_row,
                        error *err) {
    return record_matrix(
        c, name, json_pack("{sfsf}", "nnz_per_row", per_row, "factor_nnz_per_row", factor_per_row),
        err);
}

bool step_compress(construction *c, const wavelet_space *space, const integral_operator *op,
                   const compression *settings, const double progress[2], sparse *out,
                   double *scale, pool *memory, error *err) {
    double start = clock_seconds();
    bool ok = compress_operator(space, op, settings, out, scale, c->work, progress, memory, err);
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - start;
    return ok;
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

static bool save_factors(construction *c, const char *name, const sparse *a,
                         const sparse_factors *f, error *err) {
    const factor_names names = names_for(name);
    triangular_save(&f->lower, names.lower, &c->parts);
    if (!a->symmetric)
        triangular_save(&f->upper, names.upper, &c->parts);
    return step_record_matrix(c, name, sparse_is_full(a) ? a->size : sparse_entries_per_row(a),
                              (double)f->entries / a->size, err);
}

/* Consecutive wavelets have much the same neighbours. Runs of so many are ordered five times as
 * fast as single ones, for up to two fifths more fill. */
enum { WAVELET_RUN = 3 };

bool step_factor(construction *c, const char *name, const sparse *a, bool in_wavelets,
                 double tolerance, const double progress[2], error *err) {
    double start = clock_seconds();
    job_progress(c->work, "order", progress[0]);
    const int32_t *order =
        c->donor ? sections_exact(c->donor, name, "dissection", sizeof *order, (size_t)a->size)
                 : NULL;
    order = order ? order
                  : nested_dissection(a, in_wavelets ? WAVELET_RUN : 1, c->work, &c->memory, err);
    double ordered = clock_seconds();
    job_progress(c->work, "factor", progress[0] + 0.3 * (progress[1] - progress[0]));
    sparse_factors f;
    bool ok = order && sparse_factor(a, order, a->size < LEAST_SINGLE_SIZE ? 0 : tolerance, &f,
                                     c->work, &c->memory, err);
    c->seconds[PHASE_ORDER] += ordered - start;
    c->seconds[PHASE_FACTOR] += clock_seconds() - ordered;
    if (!ok)
        return false;
    sections_add(&c->parts, name, "dissection", order, (size_t)a->size * sizeof *order);
    return save_factors(c, name, a, &f, err);
}

bool step_factor_densely(construction *c, const char *name, const sparse *a, double shift,
                         double scale, bool single, error *err) {
    const double start = clock_seconds();
    sparse_factors f;
    const bool ok =
        job_continues(c->work, err) && dense_factor(a, shift, scale, single, &f, &c->memory, err);
    c->seconds[PHASE_FACTOR] += clock_seconds() - start;
    return ok && save_factors(c, name, a, &f, err);
}

typedef struct {
    construction *c;
    build_step *step;
    void *context;
    error err;
    bool failed;
} branch;

static bool run_branch(void *context, size_t index) {
    branch *b = (branch *)context + 1 - index;
    b->failed = !b->step(b->c, b->context, &b->err);
    return true;
}

bool step_side_by_side(construction *c, build_step *first, build_step *second, void *context,
                       error *err) {
    construction other = {c->plan,  c->work,
                          c->donor, c->donor_descriptor,
                          c->parts, .facts = json_pack("{s{}}", "matrices")};
    if (!other.facts)
        return OUT_OF_MEMORY(err);
    branch branches[2] = {{c, first, .context = context}, {&other, second, .context = context}};
    int shared = c->parts.count;
    job_for(c->work, 2, run_branch, branches);
    bool ok = !branches[0].failed && !branches[1].failed;
    if (!ok)
        *err = branches[!branches[0].failed].err;
    sections_append(&c->parts, &other.parts, shared);
    for (int phase = 0; phase < PHASES; phase++)
        c->seconds[phase] += other.seconds[phase];
    pool_merge(&c->memory, &other.memory);
    ok = ok && (json_object_update_recursive(c->facts, other.facts) == 0 || OUT_OF_MEMORY(err));
    json_decref(other.facts);
    return ok;
}

bool factored_matrix_view(factored_matrix *f, const char *name, const char *stored_name,
                          bool symmetric, const sections *parts, pool *memory, error *err) {
    factor_names names = names_for(name);
    *f = (factored_matrix){.scale = 1};
    size_t size;
    sections_array(parts, names.lower, "order", sizeof(int32_t), &size);
    f->stored = (sparse){.size = (int32_t)MIN(size, INT32_MAX), .symmetric = true};
    bool factor_alone = symmetric && sections_find(parts, names.lower, "lanes") &&
                        !sections_find(parts, stored_name, "start");
    if (!(factor_alone || sparse_view(&f->stored, stored_name, symmetric, parts, err)) ||
        !triangular_view(&f->lower, names.lower, f->stored.size, parts, memory, err))
        return false;
    f->upper = f->lower;
    return symmetric || triangular_view(&f->upper, names.upper, f->stored.size, parts, memory, err);
}

void factored_matrix_multiply(const factored_matrix *f, double *x, double *scratch, int width) {
    if (f->lower.lanes) {
        factors_multiply(&f->lower, x, scratch, width);
        return;
    }
    sparse_multiply(&f->stored, x, scratch, width);
    for (size_t i = 0; i < (size_t)f->stored.size * (size_t)width; i++)
        x[i] = f->scale * scratch[i] + f->shift * x[i];
}

job job_for_one_vector(const job *work, const triangular *l, size_t vectors) {
    const int64_t least_values = 1500000; /* a millisecond, against the start of a thread */
    bool pays = vectors == 1 && l->lanes && l->value_count >= least_values;
    return (job){.threads = pays ? MIN(work->threads, 2) : 1};
}

typedef struct {
    const job *work;
    size_t batch, width;
    batch_chunk *chunk;
    void *context;
} chunking;

static bool run_chunk(void *context, size_t index) {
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
