/* Which method factors a covariance. */
#include "server/models/field/build/plan.h"
#include "server/models/field/build/tuning.h"
#include "server/models/steps.h"

typedef struct {
    field_layout *l;
    double *measured;
    size_t count, last;
    struct attempt {
        field_engine engine;
        fill_kind fill;
    } attempts[6];
} search;

fill_kind field_default_fill(const blueprint *plan) {
    const geometry_request *g = &plan->geometry;
    const double triangles = expected_triangles(g);
    const double points =
        field_settings_of(plan).basis == BASIS_CONSTANT
            ? triangles
            : fmax(triangles / 2, fmax(g->given.vertex_count, (double)grid_size(&g->grid)));
    return plan->accuracy == ACCURACY_FAST || points >= LEAST_TRUNCATED ? FILL_TRUNCATED
                                                                        : FILL_EXACT;
}

static void add(search *s, bool wanted, field_engine engine, fill_kind fill) {
    if (wanted)
        s->attempts[s->count++] = (struct attempt){engine, fill};
}

static void list_attempts(search *s) {
    const field_settings *settings = &s->l->settings;
    const blueprint *plan = s->l->c->plan;
    const geometry_request *g = &plan->geometry;
    const fill_kind fill = plan->fill;
    bool gaussian_volume = field_fills_volume(g) && isinf(settings->nu);
    add(s, settings->circulant, ENGINE_CIRCULANT, fill);
    add(s, true, gaussian_volume ? ENGINE_FURTHER_RANK : ENGINE_LOW_RANK, fill);
    add(s, settings->basis != BASIS_POINTS, ENGINE_CUSP, fill);
    add(s, true, ENGINE_WAVELETS, fill);
    add(s, fill == FILL_TRUNCATED, ENGINE_WAVELETS, FILL_EXACT);
}

/* The near blocks alone of a grid that is thick every way; it takes long to count them. */
static double least_wavelet_bytes(const blueprint *plan) {
    const double per_node = 7000, least_side = 32;
    const grid *g = &plan->geometry.grid;
    bool thick = MIN(g->shape[0], MIN(g->shape[1], g->shape[2])) >= least_side;
    return thick && plan->moments >= 3 ? per_node * (double)grid_size(g) : 0;
}

static bool attempt(void *context, size_t index, error *err) {
    search *s = context;
    field_layout *l = s->l;
    const struct attempt a = s->attempts[s->last = index];
    if (a.engine == ENGINE_CIRCULANT)
        return field_embed(l->c, err);
    if (a.engine >= ENGINE_CUSP && !job_affords(l->c->work, least_wavelet_bytes(l->c->plan), err))
        return false;
    if (!l->size && !field_layout_create(l, l->c, err))
        return false;
    l->c->fill = a.fill;
    if (a.engine >= ENGINE_CUSP)
        return field_compress(l, a.fill, a.engine == ENGINE_CUSP, s->measured, err);
    return field_factor_low_rank(l, a.engine == ENGINE_FURTHER_RANK, s->measured, err);
}

bool field_factor(field_layout *l, field_engine *used, double *measured, error *err) {
    search s = {l, .measured = measured};
    list_attempts(&s);
    bool ok = step_attempts(s.count, attempt, &s, err);
    *used = s.attempts[s.last].engine;
    return ok || (err->kind == ERROR_INDEFINITE &&
                  FAIL_AT(err, ERROR_NUMERIC, "/covariance",
                          "the covariance could not be factored; add a `nugget`"));
}
