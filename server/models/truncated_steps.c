#include "server/models/truncated_steps.h"

#include "common/memory_gate.h"
#include "server/factor/truncated/truncated.h"
#include "server/models/steps.h"

typedef struct {
    construction *c;
    truncation how;
    sequence sequence;
    const compressor *compressor; /* or the next two */
    sparse by_step; /* each entry in the column of whichever index has the earlier step */
    double factor;
    wavelet_basis basis;
    const double *diagonal;
    atomic_llong entries, nanoseconds; /* of the compressor */
    pool kept, scratch;
} truncating;

static bool begin(truncating *t, error *err) {
    double start = clock_seconds();
    bool ok = wavelet_basis_view(&t->basis, &t->c->parts, err) &&
              sequence_create(&t->sequence, &t->basis, &t->kept, &t->scratch, err);
    t->c->seconds[PHASE_ORDER] += clock_seconds() - start;
    return ok;
}

static bool end(truncating *t, bool ok) {
    if (ok)
        pool_merge(&t->c->memory, &t->kept);
    pool_release(&t->kept);
    pool_release(&t->scratch);
    return ok;
}

static bool append_stored(const truncating *t, int32_t node, buffer *out) {
    const basis_node *n = &t->basis.nodes[node];
    const sparse *a = &t->by_step;
    int32_t first = (int32_t)n->first, end = first + n->size - n->scaling;
    sparse_entry *next =
        buffer_extend(out, (size_t)(a->start[end] - a->start[first]) * sizeof *next);
    for (int32_t j = first; next && j < end; j++)
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++)
            *next++ = (sparse_entry){a->row[at], j, t->factor * a->value[at]};
    return next != NULL;
}

static bool node_entries(void *context, int32_t node, int worker, buffer *out) {
    truncating *t = context;
    double start = clock_seconds();
    bool ok = t->compressor ? compressor_entries(t->compressor, node, worker, out)
                            : append_stored(t, node, out);
    t->entries += (long long)BUFFER_COUNT(out, sparse_entry);
    t->nanoseconds += t->compressor ? llround(1e9 * (clock_seconds() - start)) : 0;
    const basis_node *n = &t->basis.nodes[node];
    for (int32_t i = (int32_t)n->first; i < n->first + n->size - n->scaling; i++) {
        double added = t->how.shift + (t->how.single ? t->how.inflation * t->diagonal[i] : 0);
        buffer_append(out, &(sparse_entry){i, i, added}, sizeof(sparse_entry));
    }
    return ok && !out->failed;
}

/* `scale` and `diagonal` are of the matrix that is factored. */
static bool factor_and_save(truncating *t, const char *name, const double *scale,
                            const double *diagonal, const double progress[2], error *err) {
    construction *c = t->c;
    int32_t size = t->basis.count;
    double start = clock_seconds(), *weight = TAKE(&t->scratch, double, size);
    if (!weight)
        return OUT_OF_MEMORY(err);
    for (int32_t j = 0; j < size; j++)
        weight[j] = t->how.share * scale[j] / sqrt(diagonal[j]);
    t->diagonal = diagonal;
    truncated_problem problem = {node_entries, t, scale, weight, t->how.single};
    sparse_factors f;
    return_freed_memory();
    bool ok = truncated_cholesky(&problem, &t->sequence, &f, c->work, progress, &t->kept, err);
    double assembling = 1e-9 * (double)t->nanoseconds / c->work->threads;
    c->seconds[PHASE_ASSEMBLE] += assembling;
    c->seconds[PHASE_FACTOR] += clock_seconds() - start - assembling;
    if (!ok)
        return false;
    char lower[SECTION_NAME_SIZE];
    snprintf(lower, sizeof lower, "%s.L", name);
    triangular_save(&f.lower, lower, &c->parts);
    return step_record_matrix(c, name, 2.0 * (double)t->entries / size - 1,
                              (double)f.entries / size, err);
}

static bool fits_floats(const double *diagonal, int32_t size) {
    bool fits = true;
    for (int32_t i = 0; i < size; i++)
        fits &= suits_floats(diagonal[i]);
    return fits;
}

bool step_compress_and_truncate(construction *c, const char *name, const wavelet_space *space,
                                const integral_operator *op, compression settings, truncation how,
                                const double progress[2], error *err) {
    how.single &= space->basis.count >= LEAST_SINGLE_SIZE;
    compressor entries;
    truncating t = {c, how, .compressor = &entries};
    if (!begin(&t, err))
        return end(&t, false);
    settings.step_of = t.sequence.step_of;
    settings.rounded = how.single;
    double start = clock_seconds(), middle = progress[0] + 0.4 * (progress[1] - progress[0]);
    bool ok = compressor_create(&entries, space, op, &settings, c->work,
                                (double[]){progress[0], middle}, &t.scratch, err);
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - start;
    if (ok && how.single && !fits_floats(compressor_diagonal(&entries), t.basis.count)) {
        end(&t, false);
        how.single = false;
        return step_compress_and_truncate(c, name, space, op, settings, how, progress, err);
    }
    return end(&t, ok && factor_and_save(&t, name, compressor_scale(&entries),
                                         compressor_diagonal(&entries),
                                         (double[]){middle, progress[1]}, err));
}

typedef struct {
    const sparse *a;
    const int32_t *row_of;
    sparse *out;
} regrouping;

static void walk_by_step(void *context, bucket_pass pass) {
    const regrouping *r = context;
    const sparse *a = r->a;
    int32_t end = sparse_share(a, &pass, pass.piece + 1);
    for (int32_t j = sparse_share(a, &pass, pass.piece); j < end; j++)
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++) {
            int32_t i = a->row[at];
            bool swapped = r->row_of[i] < r->row_of[j];
            int64_t to = bucket_place(&pass, swapped ? i : j);
            if (pass.placing) {
                r->out->row[to] = swapped ? j : i;
                r->out->value[to] = a->value[at];
            }
        }
}

bool step_truncate(construction *c, const char *name, const sparse *a, const double *scale,
                   double factor, truncation how, const double progress[2], error *err) {
    truncating t = {c, how, .factor = factor};
    int64_t entries = a->start[a->size];
    if (!begin(&t, err) || !sparse_allocate(&t.by_step, a->size, entries, &t.scratch, err))
        return end(&t, false);
    double start = clock_seconds();
    double *scaled = TAKE(&t.scratch, double, a->size),
           *diagonal = TAKE(&t.scratch, double, a->size);
    bool ok = scaled && diagonal &&
              sort_into_buckets(a->size, entries, t.by_step.start, walk_by_step,
                                &(regrouping){a, t.sequence.row_of, &t.by_step}, c->work);
    for (int32_t j = 0; ok && j < a->size; j++) {
        scaled[j] = sqrt(factor) * scale[j];
        diagonal[j] = how.shift + factor * a->value[a->start[j]];
    }
    c->seconds[PHASE_ORDER] += clock_seconds() - start;
    return end(&t, (ok || OUT_OF_MEMORY(err)) &&
                       factor_and_save(&t, name, scaled, diagonal, progress, err));
}
