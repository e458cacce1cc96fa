/* Samples of a field, made while they are sent. */
#include "server/models/field/apply.h"
#include "server/models/field/calls/kriging/conditioning.h"
#include "server/models/field/noise.h"
#include "server/models/steps.h"

enum {
    MAX_SAMPLES = 100000,
    MOST_VALUES_AT_ONCE = 1 << 24 /* bounds the memory of a reply, however many samples it has */
};

typedef struct {
    const field_state *f;
    int64_t seed, first;
    const double *noise; /* a row per sample, or NULL */
    double *mean;        /* per point */
    bool exponentiate;
    kriging kriging;         /* without observations, their count is 0 */
    const stencil *stencils; /* for the places that they add */
    sample_watch watch;
    /* The rows being made. */
    int threads_per_chunk;
    size_t from;
    double *rows;
    const job *work;
    struct doubt {
        double jump, surprise; /* of kriging_pin and sample_watch_score */
    } * doubts;                /* at the first row of each chunk */
    double surprise;           /* of all so far */
    atomic_bool failed;
    error failure;
    bool warned_of_jump, warned_of_spread;
} sampling;

/* Repeats the last column, in place. */
static void widen(double *x, size_t rows, size_t from, size_t to) {
    for (size_t i = rows; from < to && i-- > 0;)
        for (size_t k = to; k-- > 0;)
            x[i * to + k] = x[i * from + MIN(k, from - 1)];
}

/* These make samples of the unknowns in `x`. This one needs room for twice `size`. */
static bool draw_by_factor(const sampling *s, size_t first, size_t count, size_t width, double *x,
                           size_t size) {
    const field_state *f = s->f;
    size_t inputs = (size_t)field_noise_size(f);
    if (!s->noise)
        fill_noise((uint64_t)s->seed, (uint64_t)s->first + first, 0, inputs, (int)count, x);
    for (size_t i = 0; s->noise && i < inputs; i++)
        for (size_t k = 0; k < count; k++)
            x[i * count + k] = s->noise[(first + k) * inputs + i];
    if (!field_colour(f, x, x + size, (int)count))
        return false;
    widen(x, (size_t)f->size, count, width);
    if (!f->f.rank)
        field_averages_to_values(f, x, x + size, (int)width);
    return true;
}

static bool draw_on_raster(const sampling *s, size_t first, size_t count, double *x,
                           const job *work) {
    const raster *r = &s->f->raster;
    size_t inputs = raster_noise_size(r), nodes = (size_t)s->f->size;
    double *scratch = allocate_large((inputs + (count > 1 ? nodes : 0)) * sizeof *scratch);
    bool ok = scratch != NULL;
    for (size_t k = 0; ok && k < count; k++) {
        ok = raster_draw(r, s->noise ? s->noise + (first + k) * inputs : NULL, (uint64_t)s->seed,
                         (uint64_t)s->first + first + k, scratch, count > 1 ? scratch + inputs : x,
                         work);
        for (size_t i = 0; ok && count > 1 && i < nodes; i++)
            x[i * count + k] = scratch[inputs + i];
    }
    free(scratch);
    return ok;
}

/* The noise of the errors follows the field's own, and that of the added places follows theirs. */
static bool condition(const sampling *s, size_t first, int count, size_t width, double *x,
                      const job *work, pool *memory, error *err) {
    const kriging *k = &s->kriging;
    const observations *o = &k->o;
    uint64_t seed = (uint64_t)s->seed, sample = (uint64_t)s->first + s->from + first;
    size_t inputs = (size_t)field_noise_size(s->f);
    double *errors = o->uncertain && !s->noise ? TAKE_ROWS(memory, double, o->count, width) : NULL;
    double *added = x + (size_t)s->f->size * width;
    double *r = TAKE_ROWS(memory, double, o->count, width);
    if (memory->failed)
        return OUT_OF_MEMORY(err);
    if (errors)
        fill_noise(seed, sample, inputs, o->count, (int)width, errors);
    if (s->noise)
        memset(added, 0, o->added * width * sizeof *added);
    else if (o->added)
        fill_noise(seed, sample, inputs + o->count, o->added, (int)width, added);
    stencils_apply(s->stencils, k, x, width);
    kriging_misfit(k, x, errors, r, (int)width);
    if (!sample_watch_score(&s->watch, k, x, r, (int)width, count, &s->doubts[first].surprise,
                            err) ||
        !kriging_predict(k, r, x, (int)width, work, err))
        return false;
    s->doubts[first].jump = kriging_pin(k, x, (int)width);
    return true;
}

static void store_rows(const sampling *s, const double *x, size_t width, size_t count,
                       double *rows) {
    enum { BLOCK = 64 };
    size_t points = (size_t)s->f->points;
    for (size_t block = 0; block < points; block += BLOCK)
        for (size_t k = 0; k < count; k++)
            for (size_t i = block; i < MIN(block + BLOCK, points); i++)
                rows[k * points + i] = s->mean[i] + x[(size_t)field_unknown(s->f, i) * width + k];
    for (size_t i = 0; s->exponentiate && i < count * points; i++)
        rows[i] = exp(rows[i]);
}

static bool sample_chunk(void *context, size_t first, int count) {
    sampling *s = context;
    const field_state *f = s->f;
    const observations *o = &s->kriging.o;
    int least = f->mass && !f->f.rank ? LEAST_WIDTH
                : o->count            ? kriging_least_width(&s->kriging)
                                      : 1;
    bool on_raster = field_is_raster(f);
    size_t rows = (size_t)MAX(on_raster ? 0 : field_noise_size(f), f->size) + o->added;
    size_t width = (size_t)MAX(count, least), size = rows * width, sample = s->from + first;
    auto_pool memory = {0};
    double *x = TAKE(&memory, double, on_raster ? size : 2 * size);
    job own = *s->work;
    own.threads = s->threads_per_chunk;
    error err;
    bool drawn = x && (on_raster ? draw_on_raster(s, sample, width, x, &own)
                                 : draw_by_factor(s, sample, (size_t)count, width, x, size));
    bool ok = (drawn || OUT_OF_MEMORY(&err)) &&
              (!o->count || condition(s, first, count, width, x, &own, &memory, &err));
    if (ok)
        store_rows(s, x, width, (size_t)count, s->rows + first * (size_t)f->points);
    else if (!atomic_exchange(&s->failed, true))
        s->failure = err;
    return ok;
}

static bool make_samples(void *state, size_t first, size_t count, double *rows, const job *work,
                         error *err) {
    sampling *s = state;
    s->from = first;
    s->rows = rows;
    s->work = work;
    s->failed = false;
    memset(s->doubts, 0, count * sizeof *s->doubts);
    size_t share = (count + (size_t)work->threads - 1) / (size_t)work->threads;
    bool on_raster = field_is_raster(s->f);
    s->threads_per_chunk = on_raster && count == 1 ? work->threads : 1;
    if (!for_batch_chunks(work, count,
                          (int)MIN(FIELD_CHUNK, on_raster ? share : (share + 7) / 8 * 8),
                          sample_chunk, s, err)) {
        *err = s->failed ? s->failure : *err;
        return false;
    }
    for (size_t i = 0; i < count && s->kriging.o.count; i++) {
        s->surprise += s->doubts[i].surprise;
        s->warned_of_jump =
            s->warned_of_jump || kriging_check_jump(&s->kriging, s->doubts[i].jump, work);
    }
    s->warned_of_spread =
        s->warned_of_spread || sample_watch_check(s->surprise, first + count, work);
    return true;
}

/* `count` is 0 for a single vector of noise. */
static bool read_noise(sampling *s, const call *c, size_t *count) {
    const members *in = &c->members;
    if (!c->main_array && !member_get(in, "noise")) {
        int64_t samples = 0;
        bool ok = member_integer(in, "seed", 0, 0, INT64_MAX, &s->seed) &&
                  member_integer(in, "first", 0, 0, INT64_MAX - MAX_SAMPLES, &s->first) &&
                  member_integer(in, "count", 1, 1, MAX_SAMPLES, &samples);
        *count = (size_t)samples;
        return ok;
    }
    for (const char *const *name = NAMES("seed", "first", "count"); *name; name++)
        if (member_get(in, *name))
            return BAD_MEMBER(in, *name, "cannot be given together with `noise`");
    array noise = {0};
    bool ok = call_vectors(c, "noise", (size_t)field_noise_size(s->f), "as its noise_size", &noise,
                           count);
    s->noise = noise.data;
    return ok;
}

static bool read_condition(sampling *s, const instance *op, const call *c) {
    kriging *k = &s->kriging;
    const members *in = &c->members;
    if (!member_get(in, "condition"))
        return !member_get(in, "covariates") ||
               BAD_MEMBER(in, "covariates",
                          "are for a trend that is estimated; give `condition` too");
    if (!kriging_create(k, op, c, s->mean, FOR_SAMPLES))
        return false;
    kriging_check_observations(k, &op->grid, c->work);
    return (!k->o.added ||
            (s->stencils = stencils_create(k, &op->grid, c->work, in->memory, in->err))) &&
           (s->noise || sample_watch_create(&s->watch, k, c->work, in->memory, in->err)) &&
           kriging_check_shift(k, FOR_SAMPLES, c->work, in->err);
}

bool field_sample(const instance *op, const call *c, reply *out) {
    const field_state *f = op->state;
    size_t points = (size_t)f->points, count;
    sampling *s = TAKE(&out->memory, sampling, 1);
    double *mean = TAKE(&out->memory, double, points);
    size_t most_rows = (size_t)(2 * FIELD_CHUNK * c->work->threads);
    struct doubt *doubts = TAKE(&out->memory, struct doubt, most_rows);
    if (!s || !mean || !doubts)
        return OUT_OF_MEMORY(c->members.err);
    s->f = f;
    s->mean = mean;
    s->doubts = doubts;
    int transform = 0;
    bool ok = members_only(&c->members, NAMES("seed", "count", "first", "mean", "noise",
                                              "condition", "covariates", "transform")) &&
              read_noise(s, c, &count) &&
              member_choice(&c->members, "transform", 0, NAMES("none", "exp", "log"), &transform) &&
              field_read_mean(op, c, mean) && read_condition(s, op, c);
    s->exponentiate = transform > 0;
    out->release = cached_factor_release;
    out->held = s->kriging.factor;
    if (!ok)
        return false;
    bool any_noise = false;
    for (size_t i = 0; s->noise && i < MAX(count, 1) * (size_t)field_noise_size(f); i++)
        any_noise |= s->noise[i] != 0;
    if (any_noise && (s->kriging.o.uncertain || s->kriging.o.added))
        job_warn(c->work,
                 "noise leaves out %s, so these samples vary too little near the observations; use "
                 "a seed",
                 s->kriging.o.uncertain ? "the errors of the measurements"
                                        : "the field between the nodes");
    if (count == 0) {
        double *values = reply_add_vector(out, "values", 0, points);
        return (values || OUT_OF_MEMORY(c->members.err)) &&
               make_samples(s, 0, 1, values, c->work, c->members.err);
    }
    size_t rows = MIN(most_rows, MAX(MOST_VALUES_AT_ONCE / points / 8 * 8, 8));
    out->arrays[out->count++] =
        (reply_array){"values", {2, {count, points}, NULL}, make_samples, s, rows};
    return true;
}
