#include "server/kernels/fractional/power_integrals.h"

#include <stdbool.h>

/* Eight Gauss points on a piece up to this many times its distance give about 1e-8. */
static const double GAUSS_REACH = 1.6;

/* A point this close to a line, for the lengths involved, is on it. The integral changes with the
 * gap to the power 1 - 2s, so near s = 1/2 a rounding error must not count as a gap. */
static const double ON_LINE = 1e-7;

static double cross(vec3 a, vec3 b) {
    return a.x * b.y - a.y * b.x;
}

/* An antiderivative of |t|^-2s, and one of that. */
static double once(double s, double t) {
    return copysign(pow(fabs(t), 1 - 2 * s), t) / (1 - 2 * s);
}

static double twice(double s, double t) {
    return t * once(s, t) / (2 - 2 * s);
}

static double point_segment_integral(const edge_integrator *e, vec3 p, vec3 c, vec3 d,
                                     double noise) {
    double length = vec3_distance(c, d), sum = 0;
    if (length <= GAUSS_REACH * segment_distance(p, c, d)) {
        sample_points x, y;
        x.x[0] = p.x, x.y[0] = p.y, x.weight[0] = 1;
        sample_segment(&y, &e->gauss, c, d, length);
        power_sum(&x, 1, &y, 2 * e->s, &sum);
        return sum;
    }
    vec3 along = vec3_scale(vec3_sub(d, c), 1 / length), middle = vec3_mix(c, d, 0.5);
    if (fabs(cross(along, vec3_sub(c, p))) > noise)
        return point_segment_integral(e, p, c, middle, noise) +
               point_segment_integral(e, p, middle, d, noise);
    double from = vec3_dot(vec3_sub(c, p), along), to = vec3_dot(vec3_sub(d, p), along);
    return once(e->s, fabs(to) > noise ? to : 0) - once(e->s, fabs(from) > noise ? from : 0);
}

/* With each end at the signed distance t from where the lines cross, Euler's relation leaves one
 * integral from each end over the other segment. An end at the crossing drops out. */
static double about_crossing(const edge_integrator *e, const vec3 ends[4], const double t[4],
                             double noise) {
    double sum = 0;
    for (int k = 0; k < 4; k++)
        if (fabs(t[k]) > noise)
            sum += (k % 2 ? t[k] : -t[k]) * point_segment_integral(e, ends[k], ends[k < 2 ? 2 : 0],
                                                                   ends[k < 2 ? 3 : 1], noise);
    return sum / (2 - 2 * e->s);
}

/* Along the segment cd, the integral over ab changes quickly only near a and b. */
static double nearly_parallel(const edge_integrator *e, const vec3 ends[4], double noise) {
    vec3 a = ends[0], b = ends[1], c = ends[2], d = ends[3], middle = vec3_mix(c, d, 0.5);
    double length = vec3_distance(c, d), sum = 0;
    if (length > GAUSS_REACH * fmin(segment_distance(a, c, d), segment_distance(b, c, d)) &&
        length > 100 * noise)
        return nearly_parallel(e, (vec3[]){a, b, c, middle}, noise) +
               nearly_parallel(e, (vec3[]){a, b, middle, d}, noise);
    for (int i = 0; i < e->gauss.count; i++)
        sum += e->gauss.weight[i] *
               point_segment_integral(e, vec3_mix(c, d, e->gauss.at[i]), a, b, noise);
    return length * sum;
}

double segment_pair_integral(const edge_integrator *e, vec3 a, vec3 b, vec3 c, vec3 d) {
    double first = vec3_distance(a, b), second = vec3_distance(c, d);
    if (first < second)
        return segment_pair_integral(e, c, d, a, b);
    double noise = ON_LINE * second + 1e-14 * (first + vec3_norm(a)), sum = 0;
    vec3 u = vec3_scale(vec3_sub(b, a), 1 / first), v = vec3_scale(vec3_sub(d, c), 1 / second);
    vec3 to_c = vec3_sub(c, a), to_d = vec3_sub(d, a);
    double gap = vec3_distance(vec3_mix(a, b, 0.5), vec3_mix(c, d, 0.5)) - (first + second) / 2;
    bool collinear = fabs(cross(u, to_c)) <= noise && fabs(cross(u, to_d)) <= noise;
    if (collinear && gap < first) {
        double x = vec3_dot(to_c, u), y = vec3_dot(to_d, u);
        return fabs(twice(e->s, first - x) - twice(e->s, x) - twice(e->s, first - y) +
                    twice(e->s, y));
    }
    const vec3 ends[4] = {a, b, c, d};
    for (int k = 0; k < 4; k++)
        if (vec3_distance2(ends[k / 2], ends[2 + k % 2]) <= square(noise)) {
            double t = k / 2 ? -first : 0, w = k % 2 ? -second : 0;
            return about_crossing(e, ends, (double[]){t, t + first, w, w + second}, noise);
        }
    /* Unless the lines cross far away, when the four terms would cancel. */
    double sine = cross(u, v), t = -cross(to_c, v), w = -cross(to_c, u);
    bool cross_nearby = fabs(sine) > 1e-6 && fabs(t) + fabs(w) < 20 * first * fabs(sine);
    if (cross_nearby)
        return about_crossing(
            e, ends, (double[]){t / sine, t / sine + first, w / sine, w / sine + second}, noise);
    gap = fmin(fmin(segment_distance(c, a, b), segment_distance(d, a, b)),
               fmin(segment_distance(a, c, d), segment_distance(b, c, d)));
    if (first > GAUSS_REACH * gap)
        return nearly_parallel(e, ends, noise);
    sample_points x, y;
    sample_segment(&x, &e->gauss, a, b, first);
    sample_segment(&y, &e->gauss, c, d, second);
    power_sum(&x, SAMPLE_POINTS, &y, 2 * e->s, &sum);
    return sum;
}

double edge_pair_term(const edge_integrator *e, vec3 a, vec3 b, vec3 c, vec3 d) {
    double cosine = vec3_dot(vec3_unit(vec3_sub(b, a)), vec3_unit(vec3_sub(d, c)));
    return cosine == 0 ? 0 : cosine / (2 * square(e->s)) * segment_pair_integral(e, a, b, c, d);
}
