/* The steady operator itself: POST apply and POST modes. */
#include "server/kernels/averages.h"
#include "server/models/fractional/fractional.h"
#include "server/models/modes.h"
#include "server/models/steps.h"
#include "server/wavelet/transform.h"

/* Fixed, because the rounding of a solve depends on whether it has more than two columns. */
enum { CHUNK_COLUMNS = 8 };

/* The stiffness matrix is R T' A T R, with the roots R of the functions' integrals. It takes values
 * to integrals against the functions. */
typedef struct {
    const fractional_state *f;
    bool inverse;
    const double *x;
    double *y;
} stiffness;

static double scaled(const stiffness *s, size_t function, double value) {
    return s->inverse ? value / s->f->root_mass[function] : value * s->f->root_mass[function];
}

static bool stiffness_chunk(void *context, size_t first, int count) {
    const stiffness *s = context;
    const fractional_state *f = s->f;
    const size_t width = (size_t)count, size = (size_t)f->basis.count * width;
    double *y = s->y + first * f->points;
    auto_pool memory = {0};
    double *x = TAKE(&memory, double, size), *wavelets = TAKE(&memory, double, size);
    for (size_t i = 0; x && i < (size_t)f->basis.count; i++)
        for (size_t k = 0; k < width; k++)
            x[i * width + k] = scaled(s, i, s->x[(first + k) * f->points + fractional_point(f, i)]);
    bool ok = !memory.failed && wavelet_analyse(&f->basis, x, wavelets, count);
    if (ok && s->inverse)
        factors_solve(&f->a.lower, &f->a.upper, wavelets, x, count);
    else if (ok)
        factored_matrix_multiply(&f->a, wavelets, x, count);
    ok = ok && wavelet_synthesise(&f->basis, wavelets, x, count);
    memset(y, 0, width * f->points * sizeof *y);
    for (size_t i = 0; ok && i < (size_t)f->basis.count; i++)
        for (size_t k = 0; k < width; k++)
            y[k * f->points + fractional_point(f, i)] = scaled(s, i, x[i * width + k]);
    return ok;
}

static bool invert(const void *state, tall x, double *y, const job *work, error *err) {
    return for_batch_chunks(work, (size_t)x.count, CHUNK_COLUMNS, stiffness_chunk,
                            &(stiffness){state, true, x.data, y}, err);
}

static bool check_steady(const fractional_state *f, error *err) {
    return f->scheme.dt == 0 ||
           INVALID(err, NULL, "this operator makes time steps; create it without `dt`");
}

/* The mass matrix between the inner vertices: `scale` is 0 at the others, and else the inverse of
 * the weight. */
typedef struct {
    sparse all;
    const double *scale;
} inner_mass;

static bool multiply_mass(const void *context, const double *x, double *y, int width, error *err) {
    (void)err;
    sparse_multiply(&((const inner_mass *)context)->all, x, y, width);
    return true;
}

static bool divide_by_weights(const void *context, const double *x, double *y, int width,
                              error *err) {
    (void)width, (void)err;
    const inner_mass *g = context;
    for (int32_t i = 0; i < g->all.size; i++)
        y[i] = g->scale[i] * x[i];
    return true;
}

/* From integrals against the functions to the values of a source that has them. */
static bool integrals_to_values(const instance *op, const call *c, const double *scale, tall x) {
    /* Scaled by the weights, the eigenvalues of a mass matrix lie between 1/4 and 1. */
    const double tolerance = 1e-14;
    enum { MOST_STEPS = 60 };
    if (!heat_scheme_of(op->plan).linear) {
        for (size_t i = 0; i < x.length * (size_t)x.count; i++)
            x.data[i] *= scale[i % x.length];
        return true;
    }
    inner_mass g = {.scale = scale};
    const definite_system system = {x.length, multiply_mass, divide_by_weights,
                                    &g,       tolerance,     MOST_STEPS};
    double reached;
    bool ok = hat_mass_matrix(&op->mesh, &g.all, c->members.memory, c->members.err);
    for (int k = 0; ok && k < x.count; k++)
        ok = conjugate_gradients(&system, tall_part(x, k, 1).data, 1, &reached, c->work,
                                 c->members.err);
    return ok;
}

static void fill_repeats(const fractional_state *f, tall x) {
    for (int k = 0; k < x.count; k++)
        fractional_fill_repeats(f, tall_part(x, k, 1).data);
}

/* It clears the repeated vertices, which nothing reads. */
static void warn_of_boundary_values(const fractional_state *f, tall given, const double *scale,
                                    const job *work) {
    double inside = 0, outside = 0;
    for (int k = 0; k < given.count; k++)
        for (size_t i = 0; i < f->repeat_count; i++)
            tall_part(given, k, 1).data[f->repeats[i].vertex] = 0;
    for (size_t i = 0; i < given.length * (size_t)given.count; i++) {
        double *largest = scale[i % given.length] > 0 ? &inside : &outside;
        *largest = fmax(*largest, fabs(given.data[i]));
    }
    if (outside > 1e-3 * inside)
        job_warn(work, "`values` are up to %.3g on the boundary, where they count as zero",
                 outside);
}

bool fractional_apply(const instance *op, const call *c, reply *out) {
    const fractional_state *f = op->state;
    const members *in = &c->members;
    array given;
    size_t batch;
    if (!check_steady(f, in->err) || !members_only(in, NAMES("values")) ||
        !call_vectors(c, "values", f->points, f->point_of ? "vertices" : "triangles", &given,
                      &batch))
        return false;
    const tall source = {reply_add_vector(out, "values", batch, f->points), f->points,
                         (int)MAX(batch, 1)};
    double *scale = TAKE(in->memory, double, f->points);
    if (!source.data || !scale)
        return OUT_OF_MEMORY(in->err);
    for (size_t i = 0; i < (size_t)f->basis.count; i++)
        scale[fractional_point(f, i)] = 1 / square(f->root_mass[i]);
    warn_of_boundary_values(f, (tall){given.data, f->points, source.count}, scale, c->work);
    if (!for_batch_chunks(c->work, (size_t)source.count, CHUNK_COLUMNS, stiffness_chunk,
                          &(stiffness){f, false, given.data, source.data}, in->err) ||
        !integrals_to_values(op, c, scale, source))
        return false;
    fill_repeats(f, source);
    return true;
}

bool fractional_modes(const instance *op, const call *c, reply *out) {
    const fractional_state *f = op->state;
    const modal_operator inverse = {
        invert, f, fractional_points, f->point_of != NULL, f->basis.count, .is_inverse = true};
    spectrum found;
    if (!check_steady(f, c->members.err) || !reply_with_modes(op, &inverse, c, &found, out))
        return false;
    fill_repeats(f, found.modes);
    const int last = found.modes.count - 1; /* it has the most jumps */
    if (!f->point_of)
        warn_of_jumps(&f->jumps, tall_part(found.modes, last, 1).data, found.eigenvalues[last], 1,
                      c->work);
    return true;
}
