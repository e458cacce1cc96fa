#include "server/kernels/laplace/shape_derivative.h"

#include "server/algebra/simd.h"

ALWAYS_INLINE vec_point load_point(const double *rows, size_t step) {
    return (vec_point){vec_load(rows), vec_load(rows + step), vec_load(rows + 2 * step)};
}

ALWAYS_INLINE vec_point spread_point(const double *rows, size_t step) {
    return (vec_point){vec_all(rows[0]), vec_all(rows[step]), vec_all(rows[2 * step])};
}

ALWAYS_INLINE void add_point(double *rows, size_t step, vec factor, vec_point p) {
    const vec_point sum = vec_stepped(load_point(rows, step), factor, p);
    vec_store(rows, sum.x), vec_store(rows + step, sum.y), vec_store(rows + 2 * step, sum.z);
}

/* With d from the other's node to the own, a pair's term is single / r + moment . d / r^3. The own
 * triangle's sums are in `lanes`, a vector for each. */
ALWAYS_INLINE void add_terms(const double *own, const double *other, size_t step, vec live,
                             bool dipoles, double *lanes, double *sums) {
    const vec one = vec_all(1),
              single = live * (own[PAIR_A * step] * vec_load(other + PAIR_B * step) +
                               own[PAIR_B * step] * vec_load(other + PAIR_A * step));
    const vec forward = live * own[PAIR_C * step] * vec_load(other + PAIR_D * step),
              backward = -live * own[PAIR_D * step] * vec_load(other + PAIR_C * step);
    const vec_point moment =
        vec_stepped(vec_scaled(load_point(other + PAIR_NORMAL * step, step), forward), backward,
                    spread_point(own + PAIR_NORMAL * step, step));
    vec value = {0};
    vec_point by_moment = {0};
    for (size_t b = 0; b < 9; b += 3) {
        const vec_point from = load_point(other + b * step, step);
        vec_point by_other = {0};
        UNROLLED
        for (size_t a = 0; a < 9; a += 3) {
            const vec_point d = vec_stepped(spread_point(own + a * step, step), -one, from);
            const vec inverse = vec_rsqrt(vec_length2(d)), inverse2 = inverse * inverse,
                      cube = inverse * inverse2;
            const vec charges = single * inverse,
                      of_dipoles = dipoles ? vec_dot(moment, d) * cube : (vec){0};
            vec_point by_d =
                vec_scaled(d, -(dipoles ? charges + 3 * of_dipoles : charges) * inverse2);
            if (dipoles) {
                by_d = vec_stepped(by_d, cube, moment);
                by_moment = vec_stepped(by_moment, cube, d);
            }
            value += dipoles ? charges + of_dipoles : charges;
            add_point(lanes + a * LANES, LANES, one, by_d);
            by_other = vec_stepped(by_other, one, by_d);
        }
        add_point(sums + b * step, step, -one, by_other);
    }
    vec_store(lanes + PAIR_VALUE * LANES, vec_load(lanes + PAIR_VALUE * LANES) + value);
    vec_store(sums + PAIR_VALUE * step, vec_load(sums + PAIR_VALUE * step) + value);
    if (dipoles) {
        add_point(lanes + PAIR_NORMAL * LANES, LANES, backward, by_moment);
        add_point(sums + PAIR_NORMAL * step, step, forward, by_moment);
    }
}

SIMD_FUNCTION(pair_terms_add,
              (const double *inputs, size_t step, int own, bool dipoles, double *sums),
              (inputs, step, own, dipoles, sums)) {
    static const double numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
    double lanes[PAIR_SUMS * LANES] = {0};
    for (int j = 0; j < own; j += LANES) {
        const vec live = vec_select(vec_load(numbers) < (double)(own - j), vec_all(1), vec_all(0));
        if (dipoles)
            add_terms(inputs + own, inputs + j, step, live, true, lanes, sums + j);
        else
            add_terms(inputs + own, inputs + j, step, live, false, lanes, sums + j);
    }
    for (size_t k = 0; k < PAIR_SUMS; k++)
        sums[k * step + (size_t)own] += vec_sum(vec_load(lanes + k * LANES));
}
