#include "server/models/modes.h"

#include "server/kernels/averages.h"

enum { MAX_MODES = 1000, MAX_MODE_VALUES = 1 << 27 /* 1 GiB, and twice that to find them */ };

static bool read_count(const members *in, size_t points, int32_t rank, int *count) {
    int64_t asked;
    if (!members_only(in, NAMES("count")) ||
        !member_integer(in, "count", REQUIRED, 1, MAX_MODES, &asked))
        return false;
    *count = (int)asked;
    if (asked > rank)
        return BAD_MEMBER(in, "count", "is %d, but this operator has the rank %d", *count, rank);
    const size_t limit = MAX_MODE_VALUES / MAX(points, 1);
    return (size_t)asked <= limit ||
           MEMBER_PAST_LIMIT(in, "count", "is %d, and the limit for %zu points is %zu", *count,
                             points, limit);
}

static void make_largest_positive(double *mode, size_t length) {
    double largest = 0;
    for (size_t i = 0; i < length; i++)
        largest = fabs(mode[i]) > fabs(largest) ? mode[i] : largest;
    for (size_t i = 0; largest < 0 && i < length; i++)
        mode[i] = 0 - mode[i]; /* leaves no negative zero */
}

/* The inner product says nothing of a vertex that no triangle uses. Its value follows from
 * mode = K M mode / eigenvalue. */
static bool extend(const eigenproblem *p, tall mode, double eigenvalue, double *scratch,
                   const job *work, error *err) {
    double *image = scratch + mode.length;
    for (size_t i = 0; i < mode.length; i++)
        scratch[i] = p->weights[i] * mode.data[i];
    if (!p->kernel(p->context, (tall){scratch, mode.length, 1}, image, work, err))
        return false;
    for (size_t i = 0; i < mode.length; i++)
        if (p->weights[i] == 0)
            mode.data[i] = image[i] / eigenvalue;
    return true;
}

/* Where the operator has no function, as on a Dirichlet boundary, modes are zero. */
static void keep_weights_of_functions(const point_transform *t, double *weights) {
    for (int32_t k = 0; t->point_of && k < t->basis->count; k++)
        weights[t->point_of[k]] *= -1;
    for (int32_t i = 0; t->point_of && i < t->points; i++)
        weights[i] = fmax(-weights[i], 0);
}

static vec3 farthest_from(const vec3 *places, size_t count, vec3 from) {
    vec3 found = from;
    for (size_t i = 0; i < count; i++)
        found = vec3_distance2(places[i], from) > vec3_distance2(found, from) ? places[i] : found;
    return found;
}

/* Sets `along` if the domain is a strip of very many lengths, so that all these modes are waves
 * along it. Beyond MOST_WAVES, the polynomials that hold them are too many. */
static bool find_strip(eigenproblem *p, const vec3 *places, size_t count, int modes,
                       const members *in) {
    enum { MOST_WAVES = 400 };
    const double lengths_per_mode = 40, least_lengths = 1000;
    const vec3 start = farthest_from(places, count, *places),
               end = farthest_from(places, count, start), axis = vec3_unit(vec3_sub(end, start));
    const double length = vec3_distance(start, end);
    double width = 0;
    for (size_t i = 0; i < count; i++)
        width = fmax(width, vec3_norm(vec3_cross(vec3_sub(places[i], start), axis)));
    if (length < fmax(least_lengths, modes * fmax(lengths_per_mode, width)) ||
        length > 20 * (double)count)
        return true;
    if (modes > MOST_WAVES)
        return MEMBER_PAST_LIMIT(in, "count",
                                 "is %d, and the limit is %d on a strip of %.0f lengths, whose "
                                 "eigenvalues are nearly all alike",
                                 modes, MOST_WAVES, length);
    double *along = TAKE(in->memory, double, count);
    for (size_t i = 0; along && i < count; i++)
        along[i] = clamp(2 * vec3_dot(vec3_sub(places[i], start), axis) / length - 1, -1, 1);
    return (p->along = along) || OUT_OF_MEMORY(in->err);
}

static bool find(const instance *op, const modal_operator *m, const call *c, tall weights,
                 spectrum *found, reply *out) {
    const members *in = &c->members;
    const size_t n = weights.length;
    int32_t weighty = 0;
    keep_weights_of_functions(&op->transform, weights.data);
    for (size_t i = 0; i < n; i++) {
        weighty += weights.data[i] > 0;
        found->measure += weights.data[i];
    }
    int count;
    sparse mass;
    if (!read_count(in, n, MIN(m->rank, weighty), &count) ||
        (m->hats && !hat_mass_matrix(&op->mesh, &mass, in->memory, in->err)))
        return false;
    eigenproblem p = {m->kernel, m->context, weights.data, .mass = m->hats ? &mass : NULL};
    if (m->places && !find_strip(&p, m->places, n, count, in))
        return false;
    double *scratch = TAKE(in->memory, double, 2 * n);
    found->modes = (tall){reply_add_vector(out, "modes", (size_t)count, n), n, count};
    double *values = found->eigenvalues = reply_add_vector(out, "eigenvalues", 0, (size_t)count);
    if (!scratch || !found->modes.data || !values)
        return OUT_OF_MEMORY(in->err);
    if (!largest_eigenpairs(&p, values, found->modes, c->work, in->err))
        return false;
    const double rounding = 100 * LEAST_EIGENVALUE * values[0];
    for (int k = 0; k < count; k++) {
        const tall mode = tall_part(found->modes, k, 1);
        if (values[k] <= rounding)
            return BAD_MEMBER(in, "count",
                              "is %d, but this operator has the numerical rank %d: further "
                              "eigenvalues are lost in rounding",
                              count, k);
        if ((size_t)weighty < n && !m->hats &&
            !extend(&p, mode, values[k], scratch, c->work, in->err))
            return false;
        make_largest_positive(mode.data, n);
        values[k] = m->is_inverse ? 1 / values[k] : values[k];
    }
    return true;
}

bool reply_with_modes(const instance *op, const modal_operator *m, const call *c, spectrum *found,
                      reply *out) {
    reply points = {0};
    *found = (spectrum){0};
    bool ok = m->points(op, c, &points);
    const array *weights = &points.arrays[1].values;
    ok = ok && find(op, m, c, (tall){weights->data, weights->shape[0], 1}, found, out);
    reply_release(&points);
    return ok;
}
