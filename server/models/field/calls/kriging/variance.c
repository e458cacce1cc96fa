/* The kernel's kriging variance, k(0) - k' K^-1 k, at each of the field's unknowns; or the diagonal
 * of K^-1. For few unknowns and observations that is computed as it stands. Otherwise blocks of
 * unknowns each take a neighbourhood, which grows until their result settles. The whole formula
 * then checks those that are most in doubt. */
#include "server/algebra/blas/routines.h"
#include "server/factor/dense.h"
#include "server/models/field/apply.h"
#include "server/models/field/calls/kriging/kriging.h"
#include "server/models/field/calls/kriging/nearby.h"
#include "server/models/field/calls/kriging/tuning.h"
#include "server/models/steps.h"

typedef struct {
    const kriging *k;
    const job *work;
    bool left_out; /* the targets are the observations, and not the unknowns */
    const vec3 *places;
    int32_t count;
    double sill, *out;
    double *noise;     /* per observation: all that is on K's diagonal beside the kernel */
    int32_t *observed; /* per target: its observation, or -1 */
    double *change;    /* per target, in tolerances, when its neighbourhood last grew */
    buffer open;       /* the targets that have not settled */
    /* For neighbourhoods. */
    box_tree targets;
    observation_tree tree;
    int neighbours;
    buffer blocks; /* nodes of `targets` */
    pool memory;
} estimation;

static double tolerance_for(const estimation *e, double variance) {
    const double goal = e->k->f->settings.accuracy == ACCURACY_HIGH ? HIGH_GOAL : GOAL;
    const double relative = RELATIVE_GOAL * fmax(variance, LEAST_VARIANCE * e->sill);
    return e->left_out ? relative : fmin(goal * e->sill, relative);
}

/* From the columns L^-1 k, or L^-1 e_i for an observation that is left out. */
static double result_of(const estimation *e, int32_t target, const double *whitened, size_t rows,
                        size_t width) {
    double sum = 0;
    for (size_t i = 0; i < rows; i++)
        sum += square(whitened[i * width]);
    return e->left_out ? 1 / sum : sites_variance(&e->k->s, target) - sum;
}

static bool whole_formula(void *context, size_t first, int count) {
    const estimation *e = context;
    const int32_t *targets = BUFFER_ITEMS(&e->open, int32_t) + first;
    const size_t n = e->k->o.count, width = (size_t)count;
    auto_pool scratch = {0};
    double *across = TAKE_ROWS(&scratch, double, n, width);
    if (!across)
        return false;
    for (size_t j = 0; e->left_out && j < width; j++)
        across[(size_t)targets[j] * width + j] = 1;
    bool ok = (e->left_out || kriging_across(e->k, targets, count, across)) &&
              observed_factor_whiten(e->k->factor, across, count);
    for (size_t j = 0; j < width; j++) {
        e->out[targets[j]] = result_of(e, targets[j], across + j, n, width);
        e->change[targets[j]] = 0;
    }
    return ok;
}

static bool by_whole_formula(estimation *e, error *err) {
    return for_batch_chunks(e->work, BUFFER_COUNT(&e->open, int32_t), FIELD_CHUNK, whole_formula, e,
                            err);
}

static double whole_formula_operations(const estimation *e) {
    const size_t open = BUFFER_COUNT(&e->open, int32_t);
    return 2.0 * (double)open * (double)e->k->factor->factor.value_count;
}

/* Lists the targets that changed by more than `least`, but for exactly observed unknowns. */
static bool list_open(estimation *e, double least, error *err) {
    e->open.size = 0;
    for (int32_t i = 0; i < e->count; i++) {
        bool known = !e->left_out && e->observed[i] >= 0 && e->k->o.errors[e->observed[i]] == 0;
        e->change[i] = known ? 0 : e->change[i];
        if (!known && !(e->change[i] <= least))
            buffer_append(&e->open, &i, sizeof i);
    }
    return !e->open.failed || OUT_OF_MEMORY(err);
}

/* Puts the unsettled targets of a node into `out`, if that is given, and returns their number. */
static int open_targets(const estimation *e, int32_t node, int32_t *out) {
    const int32_t *all = e->targets.order + node_begin(e->count, node);
    int count = 0;
    for (int32_t i = 0; i < node_size(e->count, node); i++)
        if (!(e->change[all[i]] <= 1)) {
            if (out)
                out[count] = all[i];
            count++;
        }
    return count;
}

/* A block holds no more than a share of its neighbourhood, so that this reaches well beyond it. */
static void find_blocks(estimation *e, int32_t node) {
    const int crowd = e->neighbours / 5;
    if (!open_targets(e, node, NULL))
        return;
    bool divide = node_level(node) < e->targets.depth &&
                  (node_size(e->count, node) > LARGEST_BLOCK ||
                   observations_within(&e->tree, e->targets.bounds[node], crowd) == crowd);
    if (divide) {
        find_blocks(e, 2 * node);
        find_blocks(e, 2 * node + 1);
    } else {
        buffer_append(&e->blocks, &node, sizeof node);
    }
}

static bool estimate_block(const estimation *e, int32_t node, pool *scratch) {
    const kriging *k = e->k;
    int32_t *open = TAKE(scratch, int32_t, node_size(e->count, node));
    neighbour *chosen = TAKE(scratch, neighbour, e->neighbours);
    if (!open || !chosen)
        return false;
    const int count = open_targets(e, node, open);
    const int m = choose_neighbourhood(&e->tree, e->targets.bounds[node], e->neighbours, chosen);
    double *matrix = TAKE_ROWS(scratch, double, m, m),
           *across = TAKE_ROWS(scratch, double, m, count), added;
    point_set near;
    if (!point_set_allocate(&near, m, false, scratch) || scratch->failed)
        return false;
    for (int i = 0; i < m; i++)
        point_set_put(&near, i, observed_places(&k->s)[e->tree.stand_ins[chosen[i].node].member]);
    covariance_sum_kernel(&k->s.kernel, &near, &near, matrix);
    if (!e->left_out && !sites_across(&k->s, &near, open, count, across))
        return false;
    const double nugget = k->f->settings.nugget;
    for (int i = 0; i < m; i++) {
        stand_in s = e->tree.stand_ins[chosen[i].node];
        matrix[i * m + i] += 1 / s.precision;
        /* The nugget's share in a mean. One that is left out must stand alone. */
        double own = e->left_out  ? node_size(e->tree.tree.count, chosen[i].node) == 1
                     : nugget > 0 ? nugget / (e->noise[s.member] * s.precision)
                                  : 0;
        for (int j = 0; own > 0 && j < count; j++)
            across[i * count + j] += e->observed[open[j]] == s.member ? own : 0;
    }
    error ignored;
    if (!dense_cholesky_with_jitter(matrix, m, e->sill, 1, &added, &ignored))
        return false;
    dtrsm_("R", "L", "T", "N", &count, &m, &(double){1}, matrix, &m, across, &count);
    for (int j = 0; j < count; j++) {
        double result = result_of(e, open[j], across + j, (size_t)m, (size_t)count);
        e->change[open[j]] = fabs(result - e->out[open[j]]) / tolerance_for(e, result);
        e->out[open[j]] = result;
        if (!e->left_out && e->change[open[j]] <= 1 &&
            has_group_beside(&e->tree, chosen, m, e->places[open[j]]))
            e->change[open[j]] = 2;
    }
    return true;
}

static bool block_step(void *context, size_t index, int count) {
    (void)count;
    const estimation *e = context;
    auto_pool scratch = {0};
    return estimate_block(e, BUFFER_ITEMS(&e->blocks, int32_t)[index], &scratch);
}

/* Two neighbourhoods can agree by chance, when both miss the far side of a gap. So a target stays
 * open unless it has far less variance than the open ones around it. What the far side takes can be
 * the square of its share of the sill, so that must be within the error allowed too. */
static void reopen_deepest(estimation *e, int32_t node) {
    const double far_less =
        0.4; /* at 1, a few results in a thousand are off by twice the promise */
    const int32_t *all = e->targets.order + node_begin(e->count, node),
                  size = node_size(e->count, node);
    if (size > 4 * LARGEST_BLOCK) {
        reopen_deepest(e, 2 * node);
        reopen_deepest(e, 2 * node + 1);
        return;
    }
    double sum = 0, open = 0;
    for (int32_t i = 0; i < size; i++)
        if (!(e->change[all[i]] <= 1)) {
            sum += e->out[all[i]];
            open++;
        }
    for (int32_t i = 0; open > 0 && i < size; i++)
        if (e->out[all[i]] > fmin(far_less * sum / open, sqrt(GOAL * WORST_ERROR / 2) * e->sill))
            e->change[all[i]] = fmax(e->change[all[i]], 2);
}

/* Anchors spread over a block's open targets: the deepest, and then always the farthest from those
 * before. */
static void choose_anchors(estimation *e, const int32_t *open, int count) {
    double gaps2[LARGEST_BLOCK];
    int next = 0;
    for (int j = 0; j < count; j++) {
        gaps2[j] = INFINITY;
        next = e->out[open[j]] > e->out[open[next]] ? j : next;
    }
    for (int chosen = 0; chosen < count && gaps2[next] > 0; chosen += CALIBRATED) {
        const vec3 anchor = e->places[open[next]];
        buffer_append(&e->open, &open[next], sizeof *open);
        for (int j = 0; j < count; j++)
            gaps2[j] = fmin(gaps2[j], vec3_distance2(e->places[open[j]], anchor));
        for (int j = 0; j < count; j++)
            next = gaps2[j] > gaps2[next] ? j : next;
    }
}

/* What the far observations still take from a result goes with its square. The factor is the
 * anchors', weighted steeply by their nearness. */
static void correct_by_anchors(const estimation *e, int32_t target, const int32_t *anchors,
                               size_t count, const double *before) {
    double lack = 0, scale = 0;
    for (size_t k = 0; k < count; k++) {
        const double gap2 = vec3_distance2(e->places[target], e->places[anchors[k]]),
                     weight = 1 / square(gap2 + 1e-60);
        lack += weight * (before[anchors[k]] - e->out[anchors[k]]);
        scale += weight * square(before[anchors[k]]);
    }
    e->out[target] -= scale > 0 ? lack / scale * square(before[target]) : 0;
}

/* Deep in a gap, results settle slowly. The targets of a block share their neighbourhood, and so
 * err alike: the whole formula at one in every few corrects the rest. A correction can be off by
 * most of itself, so where it is as large as the error allowed, the whole formula is taken too. */
static bool extrapolate(estimation *e, error *err) {
    const int32_t *blocks = BUFFER_ITEMS(&e->blocks, int32_t);
    const size_t count = BUFFER_COUNT(&e->blocks, int32_t);
    const double *before = pool_copy(&e->memory, e->out, (size_t)e->count * sizeof *e->out);
    size_t *first = TAKE(&e->memory, size_t, count + 1);
    int32_t open[LARGEST_BLOCK];
    e->open.size = 0;
    for (size_t b = 0; first && b < count; b++) {
        choose_anchors(e, open, open_targets(e, blocks[b], open));
        first[b + 1] = BUFFER_COUNT(&e->open, int32_t);
    }
    if (!((before && first && !e->open.failed) || OUT_OF_MEMORY(err)) || !by_whole_formula(e, err))
        return false;
    for (size_t b = 0; b < count; b++)
        for (int j = open_targets(e, blocks[b], open); j-- > 0;)
            correct_by_anchors(e, open[j], BUFFER_ITEMS(&e->open, int32_t) + first[b],
                               first[b + 1] - first[b], before);
    e->open.size = 0;
    for (int32_t i = 0; i < e->count; i++)
        if (e->change[i] > 0 &&
            fabs(e->out[i] - before[i]) > WORST_ERROR * tolerance_for(e, e->out[i]))
            buffer_append(&e->open, &i, sizeof i);
    return (!e->open.failed || OUT_OF_MEMORY(err)) && by_whole_formula(e, err);
}

/* The largest error, in tolerances. In each part of the tree it takes the target that changed most,
 * or else one of those with most variance. */
static bool check(estimation *e, double *worst, error *err) {
    int32_t probes[FIELD_CHUNK];
    double exact[FIELD_CHUNK];
    const int64_t size = e->count, count = MIN(FIELD_CHUNK, size);
    for (int64_t part = 0; part < count; part++) {
        const double *doubt = part % 2 ? e->out : e->change;
        probes[part] = e->targets.order[part * size / count];
        for (int64_t at = part * size / count; at < (part + 1) * size / count; at++)
            if (!(doubt[e->targets.order[at]] <= doubt[probes[part]]))
                probes[part] = e->targets.order[at];
    }
    double *weights = e->left_out ? NULL : TAKE_ROWS(&e->memory, double, e->k->o.count, count);
    if (!e->left_out && !((weights || OUT_OF_MEMORY(err)) &&
                          kriging_probe(e->k, probes, (int)count, weights, exact, e->work, err)))
        return false;
    /* A shifted factor gives only an upper bound. */
    for (int64_t part = 0; part < count; part++) {
        const int32_t i = probes[part];
        const double off =
            e->left_out ? 0 : (e->out[i] - exact[part]) / tolerance_for(e, e->out[i]);
        *worst = fmax(*worst, e->left_out               ? e->change[i]
                              : e->k->factor->added > 0 ? off
                                                        : fabs(off));
    }
    return true;
}

/* Whether the whole formula is right with this factor, and takes at most so many operations. */
static bool affords_whole_formula(const estimation *e, double operations) {
    const cached_factor *factor = e->k->factor;
    const bool trusted = !factor->wavelets.count || (factor->precise && factor->added == 0);
    return trusted && whole_formula_operations(e) <= operations;
}

static bool plant_trees(estimation *e, error *err) {
    const kriging *k = e->k;
    if (!box_tree_of_points(&e->targets, e->places, e->count, 4, e->work, &e->memory, err) ||
        !observation_tree_create(&e->tree, observed_places(&k->s), e->noise, (int32_t)k->o.count,
                                 e->work, &e->memory, err))
        return false;
    e->tree.shows_slopes =
        k->f->settings.nu > 1 && sum_of(e->noise, k->o.count) < 1e-3 * e->sill * (double)k->o.count;
    return true;
}

/* One round for the open targets, by their neighbourhoods unless the whole formula is cheaper. */
static bool estimate_open(estimation *e, error *err) {
    e->blocks.size = 0;
    find_blocks(e, 1);
    const size_t blocks = BUFFER_COUNT(&e->blocks, int32_t), open = BUFFER_COUNT(&e->open, int32_t);
    if (affords_whole_formula(e, square(e->neighbours) *
                                     ((double)blocks * e->neighbours / 3 + (double)open)))
        return by_whole_formula(e, err);
    if (!(!e->blocks.failed || OUT_OF_MEMORY(err)) ||
        !for_batch_chunks(e->work, blocks, 1, block_step, e, err))
        return false;
    if (!e->left_out)
        reopen_deepest(e, 1);
    return true;
}

static bool grow_neighbourhoods(estimation *e, error *err) {
    for (e->neighbours = FIRST_NEIGHBOURS;
         e->open.size && e->neighbours <= MOST_NEIGHBOURS_OF_BLOCK; e->neighbours *= 2)
        if (!estimate_open(e, err) || !list_open(e, 1, err))
            return false;
    if (!e->open.size || e->left_out || e->k->factor->added > 0)
        return true;
    return affords_whole_formula(e, QUICK_OPERATIONS) ? by_whole_formula(e, err)
                                                      : extrapolate(e, err);
}

static bool choose_and_estimate(estimation *e, error *err) {
    double worst = 0;
    if (!list_open(e, 1, err))
        return false;
    if (affords_whole_formula(e, QUICK_OPERATIONS))
        return by_whole_formula(e, err);
    if (!plant_trees(e, err) || !grow_neighbourhoods(e, err) || !check(e, &worst, err) ||
        !list_open(e, -1, err))
        return false;
    if (worst <= WORST_ERROR)
        return true;
    if (affords_whole_formula(e, MOST_OPERATIONS))
        return by_whole_formula(e, err);
    job_warn(e->work,
             "the variance is from at most %d near observations or groups of them, and is off "
             "by up to %.2g of the sill or %.2g of itself; `error_variance` or a nugget would help",
             MOST_NEIGHBOURS_OF_BLOCK, worst * tolerance_for(e, e->sill) / e->sill,
             worst * RELATIVE_GOAL);
    return true;
}

static bool run(const kriging *k, bool left_out, double *out, const job *work, error *err) {
    const observations *o = &k->o;
    const field_settings *s = &k->f->settings;
    estimation e = {k,
                    work,
                    left_out,
                    left_out ? observed_places(&k->s) : k->s.places,
                    left_out ? (int32_t)o->count : k->f->size,
                    s->variance + s->nugget,
                    .out = out};
    e.noise = TAKE(&e.memory, double, o->count);
    e.observed = TAKE(&e.memory, int32_t, k->size);
    e.change = TAKE(&e.memory, double, e.count);
    bool ok = !e.memory.failed || OUT_OF_MEMORY(err);
    for (int32_t i = 0; ok && i < e.count; i++) {
        e.observed[i] = -1;
        e.change[i] = out[i] = INFINITY;
    }
    for (size_t i = 0; ok && i < o->count; i++) {
        const int32_t target = left_out ? (int32_t)i : o->unknowns[i];
        e.noise[i] = s->nugget + o->errors[i] + k->factor->ridge +
                     (k->factor->wavelets.count ? 0 : k->factor->added);
        e.observed[target] = (int32_t)i;
        out[target] = left_out || o->errors[i] > 0 ? INFINITY : 0;
    }
    ok = ok && choose_and_estimate(&e, err);
    buffer_release(&e.open);
    buffer_release(&e.blocks);
    pool_release(&e.memory);
    return ok;
}

bool kriging_variance(const kriging *k, double *variance, const job *work, error *err) {
    if (!run(k, false, variance, work, err))
        return false;
    for (int32_t i = 0; i < k->f->size; i++) {
        variance[i] = fmax(variance[i], 0);
        for (int j = 0; j < k->t.count; j++)
            variance[i] += square(k->t.functions[j][i]);
    }
    for (size_t i = 0; i < k->o.count; i++)
        variance[k->o.unknowns[i]] *= k->o.errors[i] > 0;
    return true;
}

bool kriging_variance_left_out(const kriging *k, double *variance, const job *work, error *err) {
    return run(k, true, variance, work, err);
}
