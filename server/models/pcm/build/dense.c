/* A small operator without wavelets: all the entries, and LAPACK's factors. It has no thresholds,
 * and its close pairs are those of the reference, so its energy is smooth to rounding. */
#include "server/kernels/laplace/laplace.h"
#include "server/models/pcm/build/tuning.h"
#include "server/models/pcm/pcm.h"
#include "server/models/steps.h"

typedef struct {
    laplace_operators operators;
    double contrast;
    bool single;
} dense_build;

static bool assemble(construction *c, const integral_operator *op, const char *name, sparse *out,
                     error *err) {
    const double start = clock_seconds();
    if (!operator_assemble(op, out, c->work, &c->memory, err))
        return false;
    sparse_save(out, name, &c->parts);
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - start;
    return true;
}

static bool build_single_layer(construction *c, void *context, error *err) {
    const dense_build *d = context;
    sparse v;
    return assemble(c, &d->operators.single_layer, "V", &v, err) &&
           step_factor_densely(c, "V", &v, 0, 1, d->single, err);
}

static bool build_double_layer(construction *c, void *context, error *err) {
    const dense_build *d = context;
    const double shift = (1 + d->contrast) / 2, scale = 1 - d->contrast;
    const bool single = d->single && fabs(scale) > LEAST_SINGLE_CONTRAST;
    sparse k;
    return assemble(c, &d->operators.double_layer, "K", &k, err) &&
           step_factor_densely(c, "A", &k, shift, scale, single, err);
}

bool pcm_build_densely(construction *c, const mesh *m, error *err) {
    const pcm_settings *s = pcm_settings_of(c->plan);
    const mesh reference = mesh_at_reference(m, &c->parts);
    const int parts_before = c->parts.count;
    if (m->triangle_count > MOST_DENSE_TRIANGLES)
        return TRY_NEXT(err);
    dense_build d = {.contrast = s->contrast,
                     c->plan->accuracy != ACCURACY_HIGH &&
                         m->triangle_count >= LEAST_SINGLE_TRIANGLES};
    const double start = clock_seconds();
    auto_pool scratch = {0};
    bool ok =
        laplace_create(&d.operators, m, &reference, pcm_dense_reach(c->plan),
                       s->conductor ? SINGLE_LAYER_ONLY : BOTH_LAYERS, c->work, &scratch, err);
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - start;
    ok = ok &&
         (s->conductor ? build_single_layer(c, &d, err)
                       : step_side_by_side(c, build_single_layer, build_double_layer, &d, err));
    c->parts.count = ok ? c->parts.count : parts_before;
    return ok;
}
