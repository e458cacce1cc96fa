/* The maximum of the likelihood: a scan for a start, and then scoring, first on a few blocks. */
#include "server/models/field/calls/kriging/fit/fitting.h"

enum { SCANNED_BLOCKS = 32, ROUGH_BLOCKS = 128, MOST_STEPS = 60, MOST_RETREATS = 8 };

typedef struct {
    survey *s;
    const job *work;
    error *err;
    guess lowest, highest;
} searching;

static searching searching_for(survey *s, const job *work, error *err) {
    searching x = {s, work, .err = err};
    for (int p = 0; p < PARAMETERS; p++) {
        const bool is_length = p >= LENGTH && p < ANGLE;
        x.lowest.of[p] = p == VARIANCE ? log(1e-8)
                         : is_length   ? log(1e-7 * s->diameter)
                         : p == NOISE  ? 0
                                       : -INFINITY;
        x.highest.of[p] = p == VARIANCE ? log(1e8) : is_length ? log(100 * s->diameter) : INFINITY;
    }
    return x;
}

/* Keeps the better of `best` and the guess, whose variances are scaled together if they may be. */
static bool consider(const searching *x, const block_list *blocks, guess g, likelihood *best) {
    const survey *s = x->s;
    likelihood found;
    for (int p = 0; p < PARAMETERS; p++)
        g.of[p] =
            s->is_free[p] ? clamp(g.of[p], x->lowest.of[p], x->highest.of[p]) : s->given.of[p];
    if (!likelihood_find(&found, s, blocks, &g, false, x->work, x->err))
        return false;
    if (s->is_free[VARIANCE] && (s->is_free[NOISE] || g.of[NOISE] == 0) &&
        sum_of(s->known_noise, (size_t)s->count) == 0) {
        found.value += found.gain;
        found.at.of[VARIANCE] += log(found.best_factor);
        found.at.of[NOISE] *= found.best_factor;
    }
    if (found.value > best->value)
        *best = found;
    return true;
}

static bool scan_lengths(const searching *x, const block_list *blocks, likelihood *best) {
    static const double noises[] = {1e-4, 0.02, 0.4};
    const survey *s = x->s;
    const double step = log(2.5), range = log(4.0 * s->count);
    for (int i = 0; i * step <= (s->is_free[LENGTH] ? range : 0); i++)
        for (size_t k = 0; k < (s->is_free[NOISE] ? COUNT_OF(noises) : 1); k++) {
            const double length = log(2 * s->diameter) - i * step;
            guess g = {{log(1 - noises[k]), length, length, length, [NOISE] = noises[k]}};
            if (!consider(x, blocks, g, best))
                return false;
        }
    return true;
}

/* A spherical kernel's likelihood has many maxima along the length. This passes them all, with the
 * slope of the variogram kept. */
static bool scan_ridge(const searching *x, const block_list *blocks, likelihood *best) {
    const guess from = best->at;
    const double step = 0.05, longest = log(2 * x->s->diameter) - from.of[LENGTH];
    const double shortest = fmin(longest - 4, -1);
    best->value = -INFINITY;
    for (int i = 0; i == 0 || shortest + i * step < fmin(longest, 2); i++) {
        guess g = from;
        for (int p = VARIANCE; i > 0 && p < ANGLE; p++)
            g.of[p] += shortest + i * step;
        if (!consider(x, blocks, g, best))
            return false;
    }
    return true;
}

/* Stretches each axis in turn, at each of a few angles. */
static bool scan_anisotropy(const searching *x, const block_list *blocks, int rounds,
                            likelihood *best) {
    const survey *s = x->s;
    const int angles = s->is_free[ANGLE] ? 6 : 1;
    for (int round = 0; s->lengths > 1 && round < rounds; round++) {
        const guess from = best->at;
        for (int trial = 0; trial < angles * s->lengths; trial++) {
            guess g = from;
            for (int axis = 0; axis < s->lengths; axis++)
                g.of[LENGTH + axis] += axis == trial / angles ? -0.6 : 0.3;
            const int turns = trial % angles - angles / 2;
            g.of[ANGLE] += turns * M_PI / 12 / (1 + round);
            if (!consider(x, blocks, g, best))
                return false;
        }
    }
    return true;
}

/* The inverse of the information among the parameters that `move`, with `damping` times its
 * diagonal added. */
static void invert_information(const likelihood *l, const bool *move, double damping,
                               double inverse[PARAMETERS][PARAMETERS]) {
    const double least = 1e-6; /* as if each were known to within a thousand */
    for (int attempt = 0; attempt < 20; attempt++, damping = fmax(10 * damping, 1e-9)) {
        for (int p = 0; p < PARAMETERS; p++)
            for (int q = 0; q < PARAMETERS; q++) {
                double extra = p == q ? damping * fabs(l->information[p][p]) + least : 0;
                inverse[p][q] = move[p] && move[q] ? l->information[p][q] + extra : p == q;
            }
        if (isfinite(invert_definite((double *)inverse, PARAMETERS)))
            break;
    }
    for (int p = 0; p < PARAMETERS; p++)
        inverse[p][p] *= move[p];
}

/* Newton's step. A parameter that would pass its bound stops there, and the others adapt. Returns
 * twice the gain that it promises. */
static double find_step(const searching *x, const likelihood *l, const guess *lowest,
                        double damping, guess *step) {
    bool move[PARAMETERS];
    double inverse[PARAMETERS][PARAMETERS], pull[PARAMETERS];
    memcpy(move, x->s->is_free, sizeof move);
    *step = (guess){0};
    for (int stopped = 0; stopped >= 0;) {
        invert_information(l, move, damping, inverse);
        for (int p = 0; p < PARAMETERS; p++)
            step->of[p] *= !move[p];
        for (int p = 0; p < PARAMETERS; p++)
            pull[p] = l->score[p] - dot(l->information[p], step->of, PARAMETERS);
        stopped = -1;
        for (int p = 0; p < PARAMETERS; p++) {
            if (!move[p])
                continue;
            const double from = l->at.of[p], wanted = from + dot(inverse[p], pull, PARAMETERS);
            const double allowed = clamp(wanted, lowest->of[p], x->highest.of[p]);
            step->of[p] = allowed - from;
            stopped = allowed != wanted ? p : stopped;
        }
        if (stopped >= 0)
            move[stopped] = false;
    }
    double gain = 0;
    for (int p = 0; p < PARAMETERS; p++)
        gain += step->of[p] * (2 * l->score[p] - dot(l->information[p], step->of, PARAMETERS));
    return gain;
}

/* Each retreat is damped more and goes less far. Only the first may drop the noise to 0. */
static guess next_guess(const searching *x, const likelihood *l, int retreat) {
    guess lowest = x->lowest, step, next = l->at;
    lowest.of[NOISE] = retreat ? 0.1 * l->at.of[NOISE] : 0;
    find_step(x, l, &lowest, retreat > 1 ? 1e-4 * pow(8, retreat - 1) : 0, &step);
    double share = retreat > 1 ? 0.5 : 1;
    for (int p = 0; p < NOISE; p++)
        share = fmin(share, (p == ANGLE ? 0.5 : 1.5) / (1 + retreat) / fabs(step.of[p]));
    add_multiple(next.of, share, step.of, PARAMETERS);
    return next;
}

/* Climbs from `out->best.at` until it is within `goal` standard errors of the top. */
static bool climb(const searching *x, const block_list *blocks, double goal,
                  const double progress[2], estimate *out) {
    likelihood *best = &out->best, trial;
    const guess start = best->at;
    if (!likelihood_find(best, x->s, blocks, &start, true, x->work, x->err))
        return false;
    for (int steps = 0, retreat = 0; isfinite(best->value); steps++) {
        guess step;
        survey_detrend(x->s, best->amounts);
        memset(best->amounts, 0, sizeof best->amounts);
        out->distance = sqrt(fabs(find_step(x, best, &x->lowest, 0, &step)));
        job_progress(x->work, "fit", progress[1] - (progress[1] - progress[0]) * 2 / (steps + 2));
        if (out->distance <= (retreat ? 2 : 1) * goal || steps == MOST_STEPS ||
            retreat == MOST_RETREATS)
            return true;
        const guess next = next_guess(x, best, retreat);
        if (!likelihood_find(&trial, x->s, blocks, &next, true, x->work, x->err))
            return false;
        retreat = trial.value > best->value ? 0 : retreat + 1;
        *best = retreat ? *best : trial;
    }
    return FAIL_AT(x->err, ERROR_NUMERIC, "/covariance",
                   "the covariance of these observations is singular; give `error_variance`, or a "
                   "rougher kernel");
}

/* The last step is too short to need a check, and the bounds are those that it meets. */
static void conclude(const searching *x, estimate *out) {
    guess step;
    likelihood *best = &out->best;
    const double gain = find_step(x, best, &x->lowest, 0, &step);
    bool is_short = out->distance < 0.3;
    for (int p = 0; p < NOISE; p++)
        is_short &= fabs(step.of[p]) < 0.1;
    add_multiple(best->at.of, is_short, step.of, PARAMETERS);
    best->value += is_short ? gain / 2 : 0;
    for (int p = 0; p < PARAMETERS; p++) {
        const double at = best->at.of[p], margin = p == NOISE ? 1e-14 : 0.01;
        out->bound[p] =
            x->s->is_free[p] * ((at > x->highest.of[p] - margin) - (at < x->lowest.of[p] + margin));
    }
    invert_information(best, x->s->is_free, 0, out->covariance);
}

/* A smoother kernel has shorter lengths, and leaves more to the noise. */
static bool scan_around(const searching *x, const block_list *blocks, guess g, likelihood *best) {
    for (int step = 0; step < 3; step++) {
        if (!consider(x, blocks, g, best))
            return false;
        for (int p = LENGTH; p < ANGLE; p++)
            g.of[p] -= 0.5;
        g.of[NOISE] = 1.5 * g.of[NOISE] + 0.02;
    }
    return true;
}

/* Equal lengths have no angle, so only a scan can leave them; and it is needed for nothing else. */
bool search_roughly(estimate *out, survey *s, const block_list *all, const guess *near,
                    const job *work, error *err) {
    const searching x = searching_for(s, work, err);
    const int rounds = !near ? 3 : s->is_free[ANGLE] && near->of[LENGTH] == near->of[LENGTH + 1];
    auto_pool memory = {0};
    block_list few;
    *out = (estimate){.best.value = -INFINITY};
    return blocks_thin(&few, all, SCANNED_BLOCKS, &memory, err) &&
           (near ? scan_around(&x, &few, *near, &out->best) : scan_lengths(&x, &few, &out->best)) &&
           scan_anisotropy(&x, &few, rounds, &out->best) &&
           (!s->has_start || consider(&x, &few, s->given, &out->best)) &&
           blocks_thin(&few, all, ROUGH_BLOCKS, &memory, err) &&
           climb(&x, &few, 0.3, (double[]){0.4, 0.4}, out);
}

static bool search_ridge(const searching *x, const block_list *all, estimate *out, pool *memory) {
    block_list few;
    return (x->s->count <= MOST_EXACT / 3
                ? blocks_whole(&few, x->s, memory, x->err)
                : blocks_thin(&few, all, 3 * SCANNED_BLOCKS, memory, x->err)) &&
           scan_ridge(x, &few, &out->best);
}

static bool finish_exactly(const searching *x, estimate *out, pool *memory) {
    block_list whole;
    if (!blocks_whole(&whole, x->s, memory, x->err) ||
        !climb(x, &whole, 0.05, (double[]){0.4, 1}, out))
        return false;
    conclude(x, out);
    const guess at = out->best.at;
    if (!likelihood_find(&out->best, x->s, &whole, &at, false, x->work, x->err))
        return false;
    survey_detrend(x->s, out->best.amounts);
    return true;
}

/* An anisotropy changes who the neighbours are, so the blocks are then made anew. */
static bool finish_by_blocks(const searching *x, block_list *all, estimate *out, pool *memory) {
    if ((x->s->lengths > 1 && !blocks_create(all, x->s, &out->best.at, x->work, memory, x->err)) ||
        !climb(x, all, 0.25, (double[]){0.4, 1}, out))
        return false;
    conclude(x, out);
    return true;
}

bool search_finish(estimate *out, survey *s, block_list *all, const job *work, error *err) {
    const searching x = searching_for(s, work, err);
    auto_pool memory = {0};
    return (!(s->term.spherical && s->is_free[LENGTH]) || search_ridge(&x, all, out, &memory)) &&
           (s->count <= MOST_EXACT ? finish_exactly(&x, out, &memory)
                                   : finish_by_blocks(&x, all, out, &memory));
}
