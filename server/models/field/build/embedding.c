/* Finds the periods of a grid's circulant embedding. A kernel that has not died out at half the
 * period leaves negative eigenvalues. So its widest Gaussians go to a smooth part of low rank, and
 * if that is not enough, the periods grow. */
#include "server/models/field/build/plan.h"
#include "server/models/field/build/tuning.h"
#include "server/models/steps.h"

typedef struct {
    construction *c;
    const grid *grid;
    field_settings settings;
    covariance_sum kernel;
    vec3 step[3];     /* between nodes, as places */
    double tolerance; /* the variance that may be clipped or left out */
    bool missed_by_far;
    int across; /* a slab's thin axis, which gets no period, or -1 */
    /* Of one attempt. */
    size_t period[3];
    covariance_sum smooth, rough;
    raster out;
    double error;
    pool memory;
} embedding;

static vec3 place_at(const embedding *e, double x, double y, double z) {
    return vec3_step(vec3_step(vec3_scale(e->step[0], x), y, e->step[1]), z, e->step[2]);
}

static double profile_at(const sum_term *term, double distance) {
    double value = square(distance);
    covariance_values(&term->profile, &value, 1);
    return value;
}

/* How many nodes along an axis a term's unit ellipsoid reaches, within the space that the grid
 * spans: one over the distance of that axis's step from the span of the others. */
static double nodes_per_length(const embedding *e, const sum_term *term, int axis) {
    vec3 own = mat3_apply(&term->metric, e->step[axis]), earlier = {0};
    for (int other = 0; other < 3; other++)
        if (other != axis && e->grid->shape[other] > 1) {
            vec3 step = mat3_apply(&term->metric, e->step[other]);
            earlier = vec3_unit(vec3_step(step, -vec3_dot(step, earlier), earlier));
            own = vec3_step(own, -vec3_dot(own, earlier), earlier);
        }
    return 1 / vec3_norm(own);
}

/* In nodes: from there on the kernel is nothing. */
static double reach_along(const embedding *e, int axis) {
    double reach = 0;
    for (const sum_term *t = e->kernel.terms; t < e->kernel.terms + e->kernel.count; t++) {
        double distance = 1;
        while (profile_at(t, distance) > 1e-3 * e->tolerance)
            distance *= 1.1;
        reach = fmax(reach, distance * nodes_per_length(e, t, axis));
    }
    return ceil(reach);
}

/* The axis of a few layers that the kernel reaches across, and that is much the shortest in its
 * lengths. A period along it would wrap far sooner than the others. */
static int thin_axis(const embedding *e) {
    const double thin = 0.5, most_lengths = 4; /* beyond, a little padding is quicker */
    double sides[3], longest = 0;
    int found = -1;
    for (int axis = 0; axis < 3; axis++) {
        const int32_t nodes = e->grid->shape[axis];
        sides[axis] = nodes / nodes_per_length(e, &e->kernel.terms[e->settings.shortest], axis);
        if (nodes == 1)
            continue;
        longest = fmax(longest, sides[axis]);
        if (nodes <= MOST_LAYERS && sides[axis] < most_lengths &&
            (found < 0 || sides[axis] < sides[found]))
            found = axis;
    }
    return found >= 0 && sides[found] < thin * longest ? found : -1;
}

/* Every lag of the grid fits, and half of each period is at least `wrap` of the shortest term's
 * lengths, unless the kernel ends sooner. Returns the number of cells, or infinity. */
static double choose_periods(embedding *e, double wrap) {
    double cells = 1;
    for (int axis = 0; axis < 3; axis++) {
        double nodes = (double)e->grid->shape[axis], reach = reach_along(e, axis);
        double padded =
            2 * wrap * nodes_per_length(e, &e->kernel.terms[e->settings.shortest], axis);
        double period = nodes == 1 || axis == e->across
                            ? 1
                            : fmin(fmax(2 * nodes - 1, round(padded)), reach + fmax(nodes, reach));
        if (!(period <= MOST_CELLS))
            return INFINITY;
        e->period[axis] = fourier_good_period((size_t)period);
        cells *= fmax((double)e->period[axis], nodes);
    }
    return cells;
}

/* The nearest lag at which the period wraps round, in a term's lengths. */
static double wrap_of(const embedding *e, const sum_term *term) {
    double wrap = 1e100;
    for (int axis = 0; axis < 3; axis++)
        if (e->period[axis] > 1)
            wrap = fmin(wrap, (double)e->period[axis] / 2 / nodes_per_length(e, term, axis));
    return wrap;
}

/* Takes out the Gaussians that are still felt at the wrap, and chooses the nodes that resolve them.
 */
static bool split_kernel(embedding *e, error *err) {
    const double nodes_per_deviation = 4.5, least_order = 5; /* interpolate a Gaussian to 1e-5 */
    double orders[3] = {0};
    for (const sum_term *t = e->kernel.terms; t < e->kernel.terms + e->kernel.count; t++) {
        double wrap = wrap_of(e, t), fastest;
        if (t->profile.spherical || profile_at(t, wrap) < 0.1 * e->tolerance)
            continue;
        double at_that_scale = t->profile.variance - profile_at(t, wrap / 2);
        double cut = fmax(3, 1 + log(fmax(at_that_scale / e->tolerance, 1))) / square(wrap);
        covariance part;
        if (!covariance_create_smooth_part(&part, t->profile.nu, t->profile.variance, cut, &fastest,
                                           &e->memory, err))
            return false;
        if (fastest == 0)
            continue;
        covariance_sum_add(&e->smooth, part, t->metric);
        part.variance = -part.variance;
        covariance_sum_add(&e->rough, part, t->metric);
        for (int axis = 0; axis < 3; axis++) {
            double half_side = (double)(e->grid->shape[axis] - 1) / 2 *
                               vec3_norm(mat3_apply(&t->metric, e->step[axis]));
            orders[axis] = fmax(orders[axis], nodes_per_deviation * half_side * sqrt(2 * fastest));
        }
    }
    for (int axis = 0; axis < 3; axis++)
        e->out.coarse.order[axis] =
            (size_t)fmin(ceil(orders[axis]) + least_order, (double)e->grid->shape[axis]);
    return true;
}

static bool split_is_affordable(const embedding *e) {
    const size_t *order = e->out.coarse.order;
    return e->smooth.count && MAX(order[0], MAX(order[1], order[2])) <= HIGHEST_COARSE_ORDER &&
           coarse_count(&e->out.coarse) <= MOST_COARSE_NODES;
}

/* Compares P F' F P' with the smooth part, among a corner and nodes spread over the grid. */
static bool measure_smooth_part(embedding *e, error *err) {
    enum { PROBES = 32 };
    static const double increments[3] = {0.819173, 0.671044, 0.549700}; /* of low discrepancy */
    const raster *r = &e->out;
    const size_t *order = r->coarse.order, rank = (size_t)r->smooth.rank;
    double *rows = TAKE_ROWS(&e->memory, double, PROBES, rank),
           *shares = TAKE(&e->memory, double, r->smooth.size);
    double along[3][HIGHEST_COARSE_ORDER], at[3];
    vec3 places[PROBES];
    if (!rows || !shares)
        return OUT_OF_MEMORY(err);
    for (size_t i = 0; i < PROBES; i++) {
        for (int axis = 0; axis < 3; axis++) {
            at[axis] = floor(fmod((double)i * increments[axis], 1) * (double)e->grid->shape[axis]);
            coarse_weights(&r->coarse, axis, (size_t)at[axis], along[axis]);
        }
        places[i] = place_at(e, at[0], at[1], at[2]);
        for (size_t j = 0; j < (size_t)r->smooth.size; j++)
            shares[j] = along[0][j % order[0]] * along[1][j / order[0] % order[1]] *
                        along[2][j / order[0] / order[1]];
        low_rank_project(&r->smooth, shares, rows + i * rank, 1);
        for (size_t j = 0; j <= i; j++) {
            double exact = covariance_sum_at(&e->smooth, vec3_sub(places[i], places[j]));
            e->error = fmax(e->error, fabs(dot(rows + i * rank, rows + j * rank, rank) - exact));
        }
    }
    return true;
}

/* The rank stays 0 if it would be too high. */
static bool factor_smooth_part(embedding *e, error *err) {
    const coarse_nodes *nodes = &e->out.coarse;
    const size_t *order = nodes->order, count = coarse_count(nodes);
    vec3 *places = TAKE(&e->memory, vec3, count);
    int32_t *all = TAKE(&e->memory, int32_t, count);
    if (!places || !all)
        return OUT_OF_MEMORY(err);
    for (size_t i = 0; i < count; i++) {
        all[i] = (int32_t)i;
        places[i] = place_at(e, coarse_place(nodes, 0, i % order[0]),
                             coarse_place(nodes, 1, i / order[0] % order[1]),
                             coarse_place(nodes, 2, i / order[0] / order[1]));
    }
    quadrature q;
    integral_operator op = covariance_operator(&e->smooth, &q, NULL);
    return quadrature_of_points(&q, places, (int32_t)count, &e->memory, err) &&
           pivoted_cholesky(&op, all, (int32_t)count, 0.1 * e->tolerance,
                            (int32_t)MIN(count, HIGHEST_RANK), &e->out.smooth, e->c->work,
                            &e->memory, err) &&
           measure_smooth_part(e, err);
}

static void rough_covariances(const void *context, const double lag[3], size_t axis, size_t count,
                              double *out) {
    enum { AT_ONCE = 256 };
    const embedding *e = context;
    const vec3 start = place_at(e, lag[0], lag[1], lag[2]);
    double at[3][AT_ONCE];
    for (size_t first = 0; first < count; first += AT_ONCE) {
        point_set lags = {(int)MIN(AT_ONCE, count - first), {at[0], at[1], at[2]}, {NULL}};
        for (int i = 0; i < lags.count; i++)
            point_set_put(&lags, i, vec3_step(start, (double)first + i, e->step[axis]));
        covariance_sum_row(&e->rough, (vec3){0}, &lags, out + first);
    }
}

/* A kernel this large at the wrap rarely embeds, so it is split at once. A spherical one can embed
 * all the same, as on a line; once it has missed by far, only its tail is worth a try. */
static bool is_hopeless(const embedding *e) {
    const double spherical_tail = 0.05;
    double at_wrap = 0;
    for (const sum_term *t = e->kernel.terms; t < e->kernel.terms + e->kernel.count; t++) {
        double value = profile_at(t, wrap_of(e, t));
        bool excused = t->profile.spherical &&
                       (!e->missed_by_far || value < spherical_tail * t->profile.variance);
        at_wrap += excused ? 0 : value;
    }
    return at_wrap > 100 * e->tolerance;
}

static void forget_attempt(embedding *e) {
    raster_release(&e->out);
    pool_release(&e->memory);
    e->out = (raster){0};
    for (int axis = 0; axis < 3; axis++)
        e->out.coarse.shape[axis] = (size_t)e->grid->shape[axis];
    e->smooth.count = 0;
    e->rough = e->kernel;
    e->error = 0;
}

static bool attempt(embedding *e, bool split, bool *found, error *err) {
    forget_attempt(e);
    if (split && !split_kernel(e, err))
        return false;
    if (split ? !split_is_affordable(e) : is_hopeless(e))
        return true;
    if (split && !factor_smooth_part(e, err))
        return false;
    if (e->error > 0.3 * field_error_goal(&e->settings) * e->settings.variance)
        return true;
    double clipped;
    if (!circulant_create(&e->out.periodic, e->out.coarse.shape, e->period, err))
        return false;
    if (!circulant_factor(&e->out.periodic, rough_covariances, e, 1e-3 * e->tolerance,
                          e->settings.nugget, &clipped, e->c->work, &e->memory))
        return OUT_OF_MEMORY(err);
    e->error += clipped;
    *found = clipped <= e->tolerance;
    e->missed_by_far |= !split && clipped > 1000 * e->tolerance;
    return true;
}

/* Clipping may move the variogram between neighbours by ten times the accuracy. */
static void set_tolerance(embedding *e) {
    const field_settings *s = &e->settings;
    double variogram = s->variance, goal = field_error_goal(s);
    for (int axis = 0; axis < 3; axis++)
        if (e->grid->shape[axis] > 1)
            variogram = fmin(variogram, s->variance - covariance_sum_at(&e->kernel, e->step[axis]));
    e->tolerance =
        clamp(5 * goal * (variogram + s->nugget), 1e-10 * s->variance, 0.3 * goal * s->variance);
}

static bool search(embedding *e, bool *found, error *err) {
    const double bytes_per_cell = 10, growth = 1.4;
    const job *work = e->c->work;
    double most =
        clamp(MOST_CELLS_PER_NODE * (double)grid_size(e->grid), ALWAYS_AFFORDABLE, MOST_CELLS);
    double tried = 0;
    e->across = thin_axis(e);
    choose_periods(e, 0);
    double wrap = 0, next = growth * wrap_of(e, &e->kernel.terms[e->settings.shortest]);
    for (int round = 0; round < 64 && !*found; round++, wrap = next, next *= growth) {
        double cells = choose_periods(e, wrap);
        if (cells > most)
            break;
        if (cells == tried)
            continue;
        tried = cells;
        job_progress(work, "factor", 0.9 - 0.8 / (round + 1));
        if (!job_affords(work, bytes_per_cell * cells, err) || !attempt(e, false, found, err) ||
            (!*found && !attempt(e, true, found, err)))
            return false;
    }
    return true;
}

static bool record(embedding *e, error *err) {
    const double float_rounding = 1.2e-7;
    construction *c = e->c;
    const raster *r = &e->out;
    int32_t nodes = (int32_t)grid_size(e->grid);
    double tails = 2e-3 * e->tolerance * e->kernel.count;
    double worst = (e->error + tails) / e->settings.variance + float_rounding;
    pool_merge(&c->memory, &e->memory);
    grid_save(e->grid, &c->parts);
    return raster_save(r, &c->parts, &c->memory, err) && step_record_sizes(c, nodes, nodes, err) &&
           step_record(c, "area", json_real(0), err) &&
           step_record(c, "shift", json_real(0), err) &&
           step_record(c, "factorization", json_string("circulant"), err) &&
           step_record(c, "noise_size", json_integer((json_int_t)raster_noise_size(r)), err) &&
           step_record(c, "covariance_error", json_real(worst), err);
}

bool field_embed(construction *c, error *err) {
    double start = clock_seconds();
    auto_pool scratch = {0};
    embedding e = {c, &c->plan->geometry.grid, .settings = field_settings_of(c->plan)};
    mat3 axes = mat3_scalar(1);
    for (int axis = 0; axis < 3; axis++)
        e.step[axis] =
            field_place(&e.settings, (vec3){0}, vec3_scale(axes.row[axis], e.grid->spacing[axis]));
    bool found = false, ok = field_kernel_create(&e.kernel, &e.settings, &scratch, err);
    if (ok)
        set_tolerance(&e);
    ok = ok && search(&e, &found, err) && (found ? record(&e, err) : TRY_NEXT(err));
    forget_attempt(&e);
    c->seconds[PHASE_FACTOR] += clock_seconds() - start;
    return ok;
}
