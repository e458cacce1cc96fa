/* The steady solve, and time stepping by the theta-scheme. */
#include "server/models/fractional/fractional.h"
#include "server/models/fractional/load.h"
#include "server/models/steps.h"
#include "server/wavelet/transform.h"

enum {
    MAX_STEPS = 1000000,
    MAX_HISTORY_VALUES = 1 << 27, /* 1 GiB */
    CHUNK_COLUMNS = 32
};

/* The state is stepped in wavelet coordinates. */
typedef struct {
    const instance *op;
    const fractional_state *f;
    const call *c;
    load source, initial;
    double start;
    int64_t steps, save_every;
    size_t frames;
    bool rings; /* and a warning has said so */
    double *values, *history;
    job inner; /* within a step */
    /* For the members of the batch from `first` on. */
    size_t first, width;
    double *state, *forcing, *next_forcing, *right, *scratch;
    bool sharp[CHUNK_COLUMNS]; /* each step so far has rung */
    double *damped;
    /* For a source with u. */
    double *guess, *guessed_forcing;
    struct {
        double time; /* of the first step that was too long for it */
        double rate; /* df/du then, or 0 if there was none */
    } outrun;
} run;

static size_t size_of(const run *r) {
    return (size_t)r->f->basis.count * r->width;
}

/* `state` is only for a source with u. */
static bool transform_load(run *r, load *l, double time, const double *state, double *out) {
    const wavelet_basis *basis = &r->f->basis;
    if (load_reacts(l) && !wavelet_synthesise(basis, state, out, (int)r->width))
        return OUT_OF_MEMORY(r->c->members.err);
    return load_coefficients(l, r->op, time, out, r->first, r->width, r->scratch, r->c->work) &&
           (wavelet_analyse(basis, r->scratch, out, (int)r->width) ||
            OUT_OF_MEMORY(r->c->members.err));
}

/* Member k of the batch goes to `out + k * stride`. */
static bool write_state(const run *r, double *out, size_t stride) {
    if (!wavelet_synthesise(&r->f->basis, r->state, r->scratch, (int)r->width))
        return OUT_OF_MEMORY(r->c->members.err);
    for (size_t i = 0; i < (size_t)r->f->basis.count; i++)
        for (size_t k = 0; k < r->width; k++)
            out[(r->first + k) * stride + fractional_point(r->f, i)] =
                r->scratch[i * r->width + k] / r->f->root_mass[i];
    for (size_t k = 0; k < r->width; k++)
        fractional_fill_repeats(r->f, out + (r->first + k) * stride);
    return true;
}

/* G x, in `room` unless G is the identity. */
static const double *times_mass(const run *r, const double *x, double *room) {
    if (!r->f->mass.size)
        return x;
    sparse_multiply(&r->f->mass, x, room, (int)r->width);
    return room;
}

/* Of one member of the batch. */
static double product(const run *r, const double *x, const double *y, size_t member) {
    double sum = 0;
    for (size_t i = member; i < size_of(r); i += r->width)
        sum += x[i] * y[i];
    return sum;
}

/* A step turns the sign of a mode whose eigenvalue is above 1 / ((1 - theta) dt). It rings if such
 * modes make up the change that it has left in `right`, and that is not small. Gives, for each
 * member, the longest step that would not, or 0. */
static void find_ringing(const run *r, const double *state, double *longest_step) {
    const double noticeable = 0.02;
    const heat_scheme *h = &r->f->scheme;
    sparse_multiply(&r->f->form, r->right, r->scratch, (int)r->width);
    for (size_t k = 0; k < r->width; k++)
        longest_step[k] = 1 / ((1 - h->theta) * h->strength * product(r, r->right, r->scratch, k));
    const double *weighed = times_mass(r, r->right, r->scratch);
    for (size_t k = 0; k < r->width; k++) {
        const double change = product(r, r->right, weighed, k), step = change * longest_step[k];
        const bool rings =
            step > 0 && step < h->dt && change > square(noticeable) * product(r, state, state, k);
        longest_step[k] = rings ? step : 0;
    }
}

/* Rannacher's start: until the state is smooth, a step of Crank and Nicolson that rings gives way
 * to two implicit ones of half the length. They have its matrix, and the first ends at its
 * midpoint. */
static void damp(run *r, const double *later, double *to) {
    double ringing[CHUNK_COLUMNS];
    if (!memchr(r->sharp, true, r->width))
        return;
    find_ringing(r, to, ringing);
    for (size_t k = 0; k < r->width; k++)
        r->sharp[k] &= ringing[k] > 0;
    if (!memchr(r->sharp, true, r->width))
        return;
    for (size_t i = 0; i < size_of(r); i++)
        r->damped[i] = to[i] - r->right[i] / 2;
    const double *weighed = times_mass(r, r->damped, r->scratch);
    for (size_t i = 0; i < size_of(r); i++)
        r->damped[i] = weighed[i] + r->f->scheme.dt / 2 * later[i];
    factors_solve_shared(&r->f->a.lower, &r->f->a.upper, r->damped, r->scratch, (int)r->width,
                         &r->inner);
    for (size_t i = 0; i < size_of(r); i++)
        if (r->sharp[i % r->width]) {
            r->right[i] += r->damped[i] - to[i];
            to[i] = r->damped[i];
        }
}

/* B u' = (G - (1 - theta) dt A) u + dt f, with B = G + theta dt A. Writing the explicit part with B
 * saves the product with A, but divides by theta. */
static void advance(run *r, const double *later, double *to) {
    const heat_scheme *h = &r->f->scheme;
    const factored_matrix *a = &r->f->a;
    size_t size = size_of(r);
    bool multiply = h->theta < 0.1;
    if (multiply)
        sparse_multiply(&r->f->form, r->state, r->right, (int)r->width);
    const double *weighed = times_mass(r, r->state, r->scratch);
    for (size_t i = 0; i < size; i++) {
        double source = (1 - h->theta) * r->forcing[i] + h->theta * later[i];
        double explicit_part = multiply
                                   ? weighed[i] - (1 - h->theta) * h->dt * h->strength * r->right[i]
                                   : weighed[i] / h->theta;
        r->right[i] = h->dt * source + explicit_part;
    }
    factors_solve_shared(&a->lower, &a->upper, r->right, r->scratch, (int)r->width, &r->inner);
    double carried = multiply ? 0 : (1 - h->theta) / h->theta;
    for (size_t i = 0; i < size; i++) {
        double next = r->right[i] - carried * r->state[i];
        r->right[i] = next - r->state[i];
        to[i] = next;
    }
    damp(r, later, to);
}

/* The source is explicit in u, so it needs dt |df/du| below 1, where the correction counts. */
static void check_reaction(run *r, const double *later, double time) {
    const double noticeable = 0.02, dt = r->f->scheme.dt;
    for (size_t k = 0; k < r->width && !r->outrun.rate; k++) {
        double moved2 = 0, changed2 = 0, along = 0;
        for (size_t i = k; i < size_of(r); i += r->width) {
            const double moved = r->guess[i] - r->state[i],
                         changed = r->guessed_forcing[i] - later[i];
            moved2 += square(moved);
            changed2 += square(changed);
            along += moved * changed;
        }
        const double correction2 = square(dt) * changed2;
        if (correction2 > fmax(moved2, square(noticeable) * product(r, r->state, r->state, k))) {
            r->outrun.time = time;
            r->outrun.rate = copysign(sqrt(changed2 / moved2), along);
        }
    }
}

/* A step with the old state in the source predicts the new one, and a second step corrects it. From
 * theta = 1/2 on the source is taken so that the mean of its two states is the midpoint, which
 * is of second order and stable up to dt |df/du| = 2. */
static bool advance_with_reaction(run *r, double time) {
    const double reach = fmin(1, 0.5 / r->f->scheme.theta);
    const bool varies = load_varies(&r->source);
    const double *later = varies ? r->next_forcing : r->forcing;
    if (((!varies || r->f->scheme.theta < 1) &&
         !transform_load(r, &r->source, time - r->f->scheme.dt, r->state, r->forcing)) ||
        (varies && !transform_load(r, &r->source, time, r->state, r->next_forcing)))
        return false;
    advance(r, later, r->guess);
    for (size_t i = 0; i < size_of(r); i++)
        r->guess[i] = r->state[i] + reach * r->right[i];
    if (!transform_load(r, &r->source, time, r->guess, r->guessed_forcing))
        return false;
    check_reaction(r, later, time);
    advance(r, r->guessed_forcing, r->state);
    return true;
}

static bool advance_with_source(run *r, double time) {
    const bool varies = load_varies(&r->source);
    double *later = varies ? r->next_forcing : r->forcing;
    if (varies && !transform_load(r, &r->source, time, NULL, later))
        return false;
    advance(r, later, r->state);
    r->next_forcing = varies ? r->forcing : r->next_forcing;
    r->forcing = later;
    return true;
}

/* As a warning, or as the cause of the error that has ended the run. */
static void report_outrun(const run *r, bool failed) {
    error *err = r->c->members.err;
    if (!r->outrun.rate || (failed && err->kind != ERROR_INVALID && err->kind != ERROR_NUMERIC))
        return;
    char cause[240];
    snprintf(cause, sizeof cause,
             r->outrun.rate > 0
                 ? "from t = %g on, `source` makes u grow faster than the steps can follow; either "
                   "the solution itself blows up there, or it needs a `dt` below %.2g"
                 : "from t = %g on, the steps are too long for the reaction in `source`, and "
                   "overshoot; use a `dt` below %.2g",
             r->outrun.time, 1 / fabs(r->outrun.rate));
    if (failed)
        error_set(err, ERROR_NUMERIC, "/source", "the run blows up: %s", cause);
    else
        job_warn(r->c->work, "%s", cause);
}

/* What a later jump of the source, or the user's own theta, leaves. */
static void check_ringing(run *r, double time) {
    const heat_scheme *h = &r->f->scheme;
    double longest_step[CHUNK_COLUMNS];
    if (r->rings || h->theta < 0.5 || h->theta == 1)
        return;
    find_ringing(r, r->state, longest_step);
    for (size_t k = 0; k < r->width && !r->rings; k++)
        if ((r->rings = longest_step[k] > 0 && !r->sharp[k]))
            job_warn(r->c->work,
                     "the step to t = %g rings: with `theta` %g, this dt makes the state overshoot "
                     "and change its sign where it is sharp; use `theta` 1, or a dt below %.2g",
                     time, h->theta, longest_step[k]);
}

/* For the first member of the batch, once its values are written. */
static void check_jumps(run *r) {
    if (r->f->point_of || r->first > 0)
        return;
    sparse_multiply(&r->f->form, r->state, r->scratch, (int)r->width);
    /* The first wavelet is the constant, which the regional operator leaves alone. */
    double untouched =
        r->f->jumps.dirichlet ? 0 : square(r->state[0]) / product(r, r->state, r->state, 0);
    warn_of_jumps(&r->f->jumps, r->values,
                  r->f->scheme.strength * product(r, r->state, r->scratch, 0), sqrt(1 - untouched),
                  r->c->work);
}

static bool check_state(const run *r, int64_t step, double time) {
    bool finite = true;
    for (size_t i = 0, size = size_of(r); i < size; i++)
        finite &= fabs(r->state[i]) < 1e250;
    return finite ||
           FAIL(r->c->members.err, ERROR_NUMERIC,
                "the state stopped being finite at step %lld, t = %g%s", (long long)step, time,
                r->f->scheme.theta < 0.5
                    ? "; the scheme is unstable, so lower `dt` or use a theta of at least 1/2"
                    : "");
}

static bool march(void *context) {
    run *r = context;
    size_t n = r->f->points, frame = 0;
    const bool reacts = load_reacts(&r->source);
    /* The implicit scheme never needs the source at the start, where it may be singular. */
    const bool needs_start = !reacts && (!load_varies(&r->source) || r->f->scheme.theta < 1);
    if (!transform_load(r, &r->initial, r->start, NULL, r->state) ||
        (needs_start && !transform_load(r, &r->source, r->start, NULL, r->forcing)))
        return false;
    for (size_t k = 0; k < r->width; k++)
        r->sharp[k] = r->f->scheme.damped_start;
    for (int64_t step = 0;; step++) {
        if (r->history && (step % r->save_every == 0 || step == r->steps) &&
            !write_state(r, r->history + frame++ * n, r->frames * n))
            return false;
        if (step == r->steps)
            return true;
        double time = r->start + (double)(step + 1) * r->f->scheme.dt;
        if (!job_continues(r->c->work, r->c->members.err) ||
            !(reacts ? advance_with_reaction : advance_with_source)(r, time) ||
            !check_state(r, step + 1, time))
            return false;
        if (step + 1 == r->steps || step + 1 == r->save_every)
            check_ringing(r, time);
    }
}

static bool solve_steady(run *r) {
    if (!job_continues(r->c->work, r->c->members.err) ||
        !transform_load(r, &r->source, 0, NULL, r->state))
        return false;
    factors_solve(&r->f->a.lower, &r->f->a.upper, r->state, r->scratch, (int)r->width);
    return true;
}

static bool read_run(run *r) {
    const members *f = &r->c->members;
    if (r->f->scheme.dt == 0) {
        for (const char *const *name = NAMES("initial", "steps", "start", "save_every"); *name;
             name++)
            if (member_get(f, *name))
                return BAD_MEMBER(f, *name, "is for time stepping, and this operator has no dt");
        return members_only(f, NAMES("source")) &&
               (r->c->main_array || member_get(f, "source") ||
                BAD_MEMBER(f, "source", "is required")) &&
               load_read(&r->source, r->op, r->c, "source", true) &&
               (!load_varies(&r->source) ||
                BAD_MEMBER(f, "source", "uses t, but the problem is steady")) &&
               (!load_reacts(&r->source) ||
                BAD_MEMBER(f, "source", "uses u, which needs an operator with `dt`"));
    }
    if (!members_only(f, NAMES("source", "initial", "steps", "start", "save_every")) ||
        !member_integer(f, "steps", 1, 0, MAX_STEPS, &r->steps) ||
        !member_number(f, "start", 0, -INFINITY, INFINITY, &r->start) ||
        (member_get(f, "save_every") &&
         !member_integer(f, "save_every", 1, 1, INT32_MAX, &r->save_every)) ||
        !load_read(&r->source, r->op, r->c, "source", true) ||
        !load_read(&r->initial, r->op, r->c, "initial", false))
        return false;
    r->frames = r->save_every ? (size_t)((r->steps + r->save_every - 1) / r->save_every) + 1 : 0;
    return !r->source.batch || !r->initial.batch || r->source.batch == r->initial.batch ||
           BAD_MEMBER(f, "initial", "is a batch of %zu, but source is one of %zu", r->initial.batch,
                      r->source.batch);
}

static bool add_history(run *r, size_t batch, reply *out) {
    size_t n = r->f->points, runs = MAX(batch, 1);
    if (r->frames > MAX_HISTORY_VALUES / n / runs)
        return MEMBER_PAST_LIMIT(
            &r->c->members, "save_every",
            "makes a history of %.0f values and the limit is %d; save less often, or "
            "continue the run in parts with start",
            (double)r->frames * (double)(n * runs), MAX_HISTORY_VALUES);
    double *times = reply_add_vector(out, "times", batch, r->frames);
    r->history = reply_add(out, "history", batch, 2, (size_t[]){r->frames, n});
    for (size_t i = 0; times && i < runs * r->frames; i++)
        times[i] = r->start + (double)MIN((int64_t)(i % r->frames) * r->save_every, r->steps) *
                                  r->f->scheme.dt;
    return (times && r->history) || OUT_OF_MEMORY(r->c->members.err);
}

static bool solve(run *r, reply *out) {
    if (!read_run(r))
        return false;
    size_t n = r->f->points, batch = MAX(r->source.batch, r->initial.batch);
    size_t runs = MAX(batch, 1), room = n * MIN(runs, CHUNK_COLUMNS);
    r->values = reply_add_vector(out, "values", batch, n);
    if (r->frames && !add_history(r, batch, out))
        return false;
    double *vectors = TAKE(r->c->members.memory, double, (load_reacts(&r->source) ? 8 : 6) * room);
    if (!r->values || !vectors)
        return OUT_OF_MEMORY(r->c->members.err);
    r->state = vectors;
    r->forcing = vectors + room;
    r->next_forcing = vectors + 2 * room;
    r->right = vectors + 3 * room;
    r->scratch = vectors + 4 * room;
    r->damped = vectors + 5 * room;
    if (load_reacts(&r->source)) {
        r->guess = vectors + 6 * room;
        r->guessed_forcing = vectors + 7 * room;
    }
    r->inner = job_for_one_vector(r->c->work, &r->f->a.lower, runs);
    for (; r->first < runs; r->first += r->width) {
        r->width = MIN(runs - r->first, CHUNK_COLUMNS);
        if (!(r->f->scheme.dt > 0 ? job_with_team(&r->inner, march, r) : solve_steady(r)) ||
            !write_state(r, r->values, n))
            return false;
        check_jumps(r);
    }
    if (r->f->scheme.dt > 0 && r->f->scheme.theta < 0.5)
        job_warn(r->c->work, "theta is below 1/2, so the scheme is stable only for small dt; the "
                             "operator's warnings give the limit");
    return true;
}

bool fractional_solve(const instance *op, const call *c, reply *out) {
    run r = {.op = op, .f = op->state, .c = c};
    bool ok = solve(&r, out);
    report_outrun(&r, !ok);
    load_release(&r.source);
    load_release(&r.initial);
    return ok;
}
