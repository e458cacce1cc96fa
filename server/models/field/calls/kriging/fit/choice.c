/* The scale, the smoothness and the anisotropy that the observations support. They are tried one
 * after the other, each from the best so far. */
#include "server/models/field/calls/kriging/fit/fitting.h"

typedef struct {
    survey *s;
    hypothesis h;
    estimate top;
    double merit;
    json_t *entry; /* in the list */
} candidate;

typedef struct {
    const call *c;
    block_list blocks, judging;
    candidate best;
    json_t *list;
} contest;

/* Hannan and Quinn's penalty (HQ79 in METHOD.md). Akaike's would find an anisotropy in one
 * isotropic survey in seven. A logarithm changes what every number means, and counts twice. */
static double penalty_of(const survey *s, hypothesis h) {
    const int parameters = 2 * s->logarithmic + (h.nu != 0.5) + (int)h.lengths;
    return parameters * fmax(log(log(s->count)), 1.5);
}

/* After the first, a candidate that cannot be fitted is passed over. */
static bool enter(contest *x, survey *s, hypothesis h) {
    static const char *const lengths[] = {"none", "vertical", "each_axis"};
    const members *in = &x->c->members;
    candidate new = {.s = s, .h = h};
    likelihood judged = {0};
    guess near = x->best.top.best.at;
    for (int axis = 1; axis < 3; axis++)
        near.of[LENGTH + axis] =
            x->best.h.lengths == ISOTROPIC || (x->best.h.lengths == LAYERED && axis == 1)
                ? near.of[LENGTH]
                : near.of[LENGTH + axis];
    if (!survey_assume(s, h, in->memory, in->err) ||
        !search_roughly(&new.top, s, &x->blocks, s == x->best.s ? &near : NULL, x->c->work,
                        in->err) ||
        (x->judging.count &&
         !likelihood_find(&judged, s, &x->judging, &new.top.best.at, false, x->c->work, in->err)))
        return x->best.s && in->err->kind == ERROR_NUMERIC;
    new.merit = judged.value + s->units - penalty_of(s, h);
    new.entry = json_pack("{ssso*sssf}", "transform", s->logarithmic ? "log" : "none", "nu",
                          isfinite(h.nu) ? json_real(h.nu) : NULL, "anisotropy",
                          lengths[s->lengths > 1 && !h.lengths ? EACH_AXIS : h.lengths],
                          "log_likelihood", fmax(judged.value + s->units, -DBL_MAX));
    x->best = !x->best.s || new.merit > x->best.merit ? new : x->best;
    return !json_array_append_new(x->list, new.entry) || OUT_OF_MEMORY(in->err);
}

static bool try_smoothness(contest *x) {
    const hypothesis from = x->best.h;
    for (int k = 0; x->best.s->may_choose_nu && k < 3; k++)
        if (k + 0.5 != from.nu && !enter(x, x->best.s, (hypothesis){k + 0.5, from.lengths}))
            return false;
    return true;
}

/* An anisotropy that is ignored passes for roughness, so the smoothness is then tried again. */
static bool try_anisotropy(contest *x) {
    survey *s = x->best.s;
    const double nu = x->best.h.nu;
    return (s->open_axes < 3 || enter(x, s, (hypothesis){nu, LAYERED})) &&
           (s->open_axes < 2 || enter(x, s, (hypothesis){nu, EACH_AXIS})) &&
           (x->best.h.lengths == ISOTROPIC || try_smoothness(x));
}

/* Logarithms that follow the trend exactly, say, are no candidate. */
static bool try_logarithms(contest *x, survey *s) {
    return survey_read(s, x->c, true) ? enter(x, s, x->best.h)
                                      : x->c->members.err->kind == ERROR_INVALID;
}

bool choose_and_fit(estimate *out, survey surveys[2], survey **chosen, json_t *candidates,
                    const call *c) {
    enum { NONE, LOG, AUTO };
    const members *in = &c->members;
    contest x = {c, .list = candidates};
    survey *s = surveys;
    int scale;
    job_progress(c->work, "fit", 0);
    if (!member_choice(in, "transform", NONE, NAMES("none", "log", "auto"), &scale) ||
        !survey_read(s, c, scale == LOG) ||
        !blocks_create(&x.blocks, s, &s->given, c->work, in->memory, in->err))
        return false;
    const bool both_scales = scale == AUTO && s->may_take_logarithms;
    if (both_scales || s->may_choose_nu || s->open_axes)
        x.judging = x.blocks;
    if (!(!x.judging.count || s->count > MOST_EXACT ||
          blocks_whole(&x.judging, s, in->memory, in->err)) ||
        !enter(&x, s, (hypothesis){s->term.nu, ISOTROPIC}) ||
        (both_scales && !try_logarithms(&x, s + 1)) || !try_smoothness(&x) || !try_anisotropy(&x))
        return false;
    *chosen = s = x.best.s;
    *out = x.best.top;
    return survey_assume(s, x.best.h, in->memory, in->err) &&
           search_finish(out, s, &x.blocks, c->work, in->err) &&
           (!json_object_set_new(x.best.entry, "log_likelihood",
                                 json_real(out->best.value + s->units)) ||
            OUT_OF_MEMORY(in->err));
}
