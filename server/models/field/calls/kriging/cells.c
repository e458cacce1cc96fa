/* Block kriging: the kernel's means over the cells of a grid. */
#include "server/models/field/calls/kriging/observed.h"

static int rule_size(const sites *s, int along_each) {
    return s->centres ? (int)pow(along_each, s->op->plan->geometry.dimension) : 1;
}

/* Point `index` of the rule's tensor product, from the cell's centre, and its weight. */
static vec3 rule_offset(const sites *s, const line_rule *rule, int index, double *weight) {
    double offset[3] = {0};
    *weight = 1;
    for (int axis = 0; s->centres && axis < s->op->plan->geometry.dimension;
         axis++, index /= rule->count) {
        offset[axis] = (rule->at[index % rule->count] - 0.5) * s->op->grid.spacing[axis];
        *weight *= rule->weight[index % rule->count];
    }
    return (vec3){offset[0], offset[1], offset[2]};
}

static vec3 place_in_cell(const sites *s, int32_t unknown, vec3 offset) {
    return s->centres ? field_place(&((const field_state *)s->op->state)->settings, s->centres[0],
                                    vec3_add(s->centres[unknown], offset))
                      : s->places[unknown];
}

/* As an integral over the lags within the cell, whose rule has the kernel's cusp at its ends. The
 * nugget averages out. */
static double cell_variance(const sites *s, int32_t unknown) {
    const line_rule half = gauss_rule(MAX_RULE_POINTS / 2, 1);
    line_rule lags = {.count = 2 * half.count};
    for (int i = 0; i < lags.count; i++) {
        lags.at[i] = 0.5 + (i % 2 ? 0.5 : -0.5) * half.at[i / 2];
        lags.weight[i] = half.weight[i / 2] * (1 - half.at[i / 2]);
    }
    double sum = 0, weight;
    for (int i = rule_size(s, lags.count); i-- > 0;) {
        const vec3 ahead = rule_offset(s, &lags, i, &weight), behind = vec3_scale(ahead, -1);
        sum += weight * covariance_sum_at(&s->kernel, vec3_sub(place_in_cell(s, unknown, ahead),
                                                               place_in_cell(s, unknown, behind)));
    }
    return sum;
}

/* On the globe, each row has cells of its own shape. */
bool sites_make_cells(sites *s, const instance *op, pool *memory, error *err) {
    const field_state *f = op->state;
    s->op = op;
    s->centres = TAKE(memory, vec3, f->size);
    s->variances = TAKE(memory, double, f->size);
    double variance = 0, least = INFINITY;
    for (size_t i = 0; !memory->failed && i < (size_t)f->points; i++) {
        const int32_t unknown = field_unknown(f, i);
        s->centres[unknown] = grid_node(&op->grid, i);
        if (i == 0 || (f->settings.lonlat && i % (size_t)op->grid.shape[0] == 0))
            variance = cell_variance(s, unknown);
        s->variances[unknown] = variance;
        least = fmin(least, variance);
    }
    /* The error grows with the share of the variance that is within a cell. This keeps it near 1e-3
     * of the sill. */
    const double within = fmax(1 - least / f->settings.variance, 0);
    s->order = (int)fmin((7 + 32 * sqrt(within)) / op->plan->geometry.dimension, MAX_RULE_POINTS);
    return !memory->failed || OUT_OF_MEMORY(err);
}

/* Puts a point of the rule in each cell into `out`, and returns its weight. Without `unknowns`,
 * they are all. */
static double put_points(const sites *s, int index, const int32_t *unknowns, point_set *out) {
    const line_rule rule = gauss_rule(s->order, 1);
    double weight;
    const vec3 offset = rule_offset(s, &rule, index, &weight);
    for (int j = 0; j < out->count; j++)
        point_set_put(out, j, place_in_cell(s, unknowns ? unknowns[j] : j, offset));
    return weight;
}

bool sites_across(const sites *s, const point_set *from, const int32_t *unknowns, int count,
                  double *out) {
    const size_t size = (size_t)from->count * (size_t)count;
    auto_pool scratch = {0};
    double *part = s->centres ? TAKE(&scratch, double, size) : out;
    point_set targets;
    const bool ok = part && point_set_allocate(&targets, count, false, &scratch);
    for (int index = 0; ok && index < rule_size(s, s->order); index++) {
        const double weight = put_points(s, index, unknowns, &targets);
        covariance_sum_kernel(&s->kernel, from, &targets, part);
        add_multiple(out, weight, part, s->centres ? size : 0);
    }
    return ok;
}

bool sites_spread_to_cells(const sites *s, const double *w, double *x, int width, const job *work,
                           error *err) {
    const int32_t cells = ((const field_state *)s->op->state)->size;
    const size_t size = (size_t)cells * (size_t)width;
    auto_pool scratch = {0};
    double *part = TAKE(&scratch, double, size);
    point_set targets;
    bool ok = (part && point_set_allocate(&targets, cells, false, &scratch)) || OUT_OF_MEMORY(err);
    memset(x, 0, size * sizeof *x);
    for (int index = 0; ok && index < rule_size(s, s->order); index++) {
        const double weight = put_points(s, index, NULL, &targets);
        ok = covariance_sum_multiply(&s->kernel, &targets, &s->observed, w, part, width, work, err);
        add_multiple(x, weight, part, size);
    }
    return ok;
}
