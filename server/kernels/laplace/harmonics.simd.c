/* The arithmetic of fast_sum.c: expansions of 1 / r in Dehnen's regular and irregular solid
 * harmonics R and S, 1 / |x - y| = sum over n and m of conj(R_n^m(y)) S_n^m(x)   for |y| < |x|. A
 * multipole expansion about z has M = sum of q R(y - z). A local one, F, gives the potential sum of
 * conj(R(z - x)) F. */
#include "server/algebra/simd.h"
#include "server/kernels/laplace/multipoles.h"

/* Each lane holds an expansion of its own. */
typedef struct {
    vec real, imaginary;
} term;

static inline int place(int n, int m) {
    return n * (n + 1) + m;
}

/* X_n^-m = (-1)^m conj(X_n^m) */
static void mirror(term *x, int order) {
    for (int n = 1; n <= order; n++)
        for (int m = 1; m <= n; m++) {
            double sign = m % 2 ? -1 : 1;
            x[place(n, -m)] = (term){sign * x[place(n, m)].real, -sign * x[place(n, m)].imaginary};
        }
}

/* (p.x + i p.y) scale t */
ALWAYS_INLINE term times_x_plus_iy(term t, vec_point p, vec scale) {
    return (term){scale * (p.x * t.real - p.y * t.imaginary),
                  scale * (p.x * t.imaginary + p.y * t.real)};
}

/* a s - b t */
ALWAYS_INLINE term combined(vec a, term s, vec b, term t) {
    return (term){a * s.real - b * t.real, a * s.imaginary - b * t.imaginary};
}

/* `weight` times R(p). */
static void regular(vec_point p, vec weight, int order, term *out) {
    vec r2 = vec_dot(p, p);
    for (int m = 0; m <= order; m++) {
        term older = {{0}, {0}};
        term old = out[place(m, m)] =
            m ? times_x_plus_iy(out[place(m - 1, m - 1)], p, vec_all(0.5 / m))
              : (term){weight, {0}};
        for (int n = m + 1; n <= order; n++) {
            double scale = 1.0 / (n * n - m * m);
            out[place(n, m)] = combined(scale * (2 * n - 1) * p.z, old, scale * r2, older);
            older = old;
            old = out[place(n, m)];
        }
    }
    mirror(out, order);
}

/* S(p) */
static void irregular(vec_point p, term *out) {
    vec inverse = vec_rsqrt(vec_dot(p, p)), inverse2 = inverse * inverse;
    for (int m = 0; m <= EXPANSION_ORDER; m++) {
        term older = {{0}, {0}};
        term old = out[place(m, m)] =
            m ? times_x_plus_iy(out[place(m - 1, m - 1)], p, (double)(2 * m - 1) * inverse2)
              : (term){inverse, {0}};
        for (int n = m + 1; n <= EXPANSION_ORDER; n++) {
            out[place(n, m)] = combined((double)(2 * n - 1) * inverse2 * p.z, old,
                                        (double)((n - 1) * (n - 1) - m * m) * inverse2, older);
            older = old;
            old = out[place(n, m)];
        }
    }
    mirror(out, EXPANSION_ORDER);
}

/* out_n^m += sum of conj(a_k^l) b_(n+k)^(m+l), for n up to `order` and m from 0. */
static void correlate(const term *a, const term *b, int order, term *out) {
    for (int n = 0; n <= order; n++)
        for (int m = 0; m <= n; m++) {
            vec sums[4] = {{0}};
            for (int k = 0; k <= EXPANSION_ORDER - n; k++) {
                const term *left = a + place(k, 0), *right = b + place(n + k, m);
                for (int l = -k; l <= k; l++) {
                    sums[0] += left[l].real * right[l].real;
                    sums[1] += left[l].imaginary * right[l].imaginary;
                    sums[2] += left[l].real * right[l].imaginary;
                    sums[3] += left[l].imaginary * right[l].real;
                }
            }
            out[place(n, m)].real += sums[0] + sums[1];
            out[place(n, m)].imaginary += sums[2] - sums[3];
        }
}

/* out_n^m += sum of a_k^l b_(n-k)^(m-l), for k from `lowest` to `highest` and m from 0. */
static void convolve(const term *a, int lowest, int highest, const term *b, term *out) {
    for (int n = 0; n <= EXPANSION_ORDER; n++)
        for (int m = 0; m <= n; m++) {
            term sum = out[place(n, m)];
            for (int k = lowest; k <= MIN(n, highest); k++)
                for (int l = MAX(-k, m - (n - k)); l <= MIN(k, m + (n - k)); l++) {
                    term left = a[place(k, l)], right = b[place(n - k, m - l)];
                    sum.real += left.real * right.real - left.imaginary * right.imaginary;
                    sum.imaginary += left.real * right.imaginary + left.imaginary * right.real;
                }
            out[place(n, m)] = sum;
        }
}

/* Expansion `chosen[lane]` in each lane, and zero past `count`. Returns their centres. */
static vec_point load(const expansion *all, const int32_t *chosen, int count, term *out) {
    const ptrdiff_t step = sizeof *all / sizeof(double);
    for (int n = 0; n <= EXPANSION_ORDER; n++)
        for (int at = place(n, 0); at <= place(n, n); at++)
            out[at] = (term){vec_gather(all->real + at, chosen, step, count),
                             vec_gather(all->imaginary + at, chosen, step, count)};
    mirror(out, EXPANSION_ORDER);
    vec_point centres = {{0}, {0}, {0}};
    for (int lane = 0; lane < LANES; lane++) {
        vec3 centre = all[chosen[MIN(lane, count - 1)]].centre;
        centres.x[lane] = centre.x;
        centres.y[lane] = centre.y;
        centres.z[lane] = centre.z;
    }
    return centres;
}

/* The terms with negative m are left out, since they follow from the others. */
static void add_lanes(const term *sums, expansion *out) {
    for (int n = 0; n <= EXPANSION_ORDER; n++)
        for (int at = place(n, 0); at <= place(n, n); at++) {
            out->real[at] += vec_sum(sums[at].real);
            out->imaginary[at] += vec_sum(sums[at].imaginary);
        }
}

ALWAYS_INLINE vec_point seen_from(vec_point p, vec3 origin) {
    return vec_offset(p, origin.x, origin.y, origin.z);
}

ALWAYS_INLINE vec_point reversed(vec_point p) {
    return vec_scaled(p, vec_all(-1));
}

SIMD_FUNCTION(multipole_of_points, (const point_sources *sources, expansion *multipole),
              (sources, multipole)) {
    const point_set *points = &sources->points;
    term sums[EXPANSION_TERMS] = {0}, harmonics[EXPANSION_TERMS], moment[4];
    for (int j = 0; j < points->count; j += LANES) {
        vec_point offset =
            seen_from(vec_load_points(points->at, j, points->count), multipole->centre);
        regular(offset, vec_load_some(sources->strengths + j, points->count - j), EXPANSION_ORDER,
                harmonics);
        /* A dipole is the first order of a shift along its normal, as a charge is the zeroth. */
        int order = sources->dipoles;
        regular(order ? vec_load_points(points->normal, j, points->count) : offset, vec_all(1),
                order, moment);
        convolve(moment, order, order, harmonics, sums);
    }
    add_lanes(sums, multipole);
}

SIMD_FUNCTION(multipole_of_halves, (const expansion halves[2], expansion *multipole),
              (halves, multipole)) {
    term sums[EXPANSION_TERMS] = {0}, harmonics[EXPANSION_TERMS], moments[EXPANSION_TERMS];
    vec_point centres = load(halves, LANE_NUMBERS, 2, moments);
    regular(seen_from(centres, multipole->centre), vec_all(1), EXPANSION_ORDER, harmonics);
    convolve(harmonics, 0, EXPANSION_ORDER, moments, sums);
    add_lanes(sums, multipole);
}

SIMD_FUNCTION(local_of_multipoles,
              (const expansion *all, const int32_t *chosen, int count, expansion *local),
              (all, chosen, count, local)) {
    term sums[EXPANSION_TERMS] = {0}, harmonics[EXPANSION_TERMS], moments[EXPANSION_TERMS];
    for (int j = 0; j < count; j += LANES) {
        vec_point centres = load(all, chosen + j, MIN(LANES, count - j), moments);
        irregular(reversed(seen_from(centres, local->centre)), harmonics);
        correlate(moments, harmonics, EXPANSION_ORDER, sums);
    }
    add_lanes(sums, local);
}

SIMD_FUNCTION(local_of_parent, (const expansion *parent, expansion *local), (parent, local)) {
    term sums[EXPANSION_TERMS] = {0}, harmonics[EXPANSION_TERMS], inherited[EXPANSION_TERMS];
    vec_point centre = load(parent, LANE_NUMBERS, 1, inherited);
    regular(seen_from(centre, local->centre), vec_all(1), EXPANSION_ORDER, harmonics);
    correlate(harmonics, inherited, EXPANSION_ORDER, sums);
    add_lanes(sums, local);
}

typedef struct {
    vec potential;
    vec_point gradient, slope_gradient;
} lane_fields;

static void add_fields(const lane_fields *f, int first, int count, const point_fields *out) {
    for (int lane = 0; lane < MIN(LANES, count - first); lane++) {
        int at = first + lane;
        if (out->potential)
            out->potential[at] += f->potential[lane];
        if (out->gradient)
            out->gradient[at] =
                vec3_add(out->gradient[at],
                         (vec3){f->gradient.x[lane], f->gradient.y[lane], f->gradient.z[lane]});
        if (out->slope_gradient)
            out->slope_gradient[at] =
                vec3_add(out->slope_gradient[at],
                         (vec3){f->slope_gradient.x[lane], f->slope_gradient.y[lane],
                                f->slope_gradient.z[lane]});
    }
}

static int order_of(const point_fields *wanted) {
    return wanted->slope_gradient ? 2 : wanted->gradient != NULL;
}

/* Moved to a point, the lowest terms of a local expansion are the derivatives there. */
SIMD_FUNCTION(fields_of_local,
              (const expansion *local, const point_set *targets, const point_fields *out),
              (local, targets, out)) {
    static const int32_t first_only[8] = {0};
    term harmonics[EXPANSION_TERMS], terms[EXPANSION_TERMS];
    load(local, first_only, LANES, terms);
    for (int j = 0; j < targets->count; j += LANES) {
        term f[9] = {0};
        vec_point offset =
            seen_from(vec_load_points(targets->at, j, targets->count), local->centre);
        regular(reversed(offset), vec_all(1), EXPANSION_ORDER, harmonics);
        correlate(harmonics, terms, order_of(out), f);
        lane_fields found = {
            f[0].real,
            .gradient = {-f[place(1, 1)].real, -f[place(1, 1)].imaginary, -f[place(1, 0)].real}};
        if (out->slope_gradient) {
            vec zz = f[place(2, 0)].real, xz = f[place(2, 1)].real, yz = f[place(2, 1)].imaginary;
            vec xx = (f[place(2, 2)].real - zz) / 2, yy = -xx - zz,
                xy = f[place(2, 2)].imaginary / 2;
            vec_point n = vec_load_points(targets->normal, j, targets->count);
            found.slope_gradient = (vec_point){vec_dot((vec_point){xx, xy, xz}, n),
                                               vec_dot((vec_point){xy, yy, yz}, n),
                                               vec_dot((vec_point){xz, yz, zz}, n)};
        }
        add_fields(&found, j, targets->count, out);
    }
}

/* With d from the source to the target, a charge gives 1 / r and a dipole n . d / r^3. The gradient
 * of either's slope along n has the form of 3 (n . d) d / r^5 - n / r^3. */
ALWAYS_INLINE void sum_directly(const point_sources *sources, const point_set *targets,
                                const point_fields *out, const bool dipoles, const int order) {
    const point_set from = sources->points;
    for (int j = 0; j < targets->count; j += LANES) {
        vec_point x = vec_load_points(targets->at, j, targets->count);
        vec_point n = order == 2 ? vec_load_points(targets->normal, j, targets->count) : x;
        lane_fields f = {0};
        vec closeness = {0};
        for (int i = 0; i < from.count; i++) {
            vec_point d = vec_offset(x, from.at[0][i], from.at[1][i], from.at[2][i]);
            vec r2 = vec_length2(d), inverse = vec_rsqrt(r2);
            closeness = vec_max(closeness, inverse);
            inverse = vec_select(r2 > TINY_SQUARE, inverse, (vec){0});
            vec first = sources->strengths[i] * inverse, third = first * (inverse * inverse);
            if (dipoles)
                n = (vec_point){vec_all(from.normal[0][i]), vec_all(from.normal[1][i]),
                                vec_all(from.normal[2][i])};
            vec height = vec_dot(n, d), fifth = 3 * height * third * (inverse * inverse);
            f.potential += dipoles ? height * third : first;
            if (order >= 1)
                f.gradient = dipoles ? vec_stepped(vec_stepped(f.gradient, third, n), -fifth, d)
                                     : vec_stepped(f.gradient, -third, d);
            if (order == 2)
                f.slope_gradient = vec_stepped(vec_stepped(f.slope_gradient, -third, n), fifth, d);
        }
        add_fields(&f, j, targets->count, out);
        for (int lane = 0; out->nearest2 && lane < MIN(LANES, targets->count - j); lane++)
            out->nearest2[j + lane] = MIN(out->nearest2[j + lane], 1 / square(closeness[lane]));
    }
}

SIMD_FUNCTION(fields_of_points,
              (const point_sources *sources, const point_set *targets, const point_fields *out),
              (sources, targets, out)) {
    int order = order_of(out);
    if (sources->dipoles && order == 0)
        sum_directly(sources, targets, out, true, 0);
    else if (sources->dipoles)
        sum_directly(sources, targets, out, true, 1);
    else if (order == 0)
        sum_directly(sources, targets, out, false, 0);
    else if (order == 1)
        sum_directly(sources, targets, out, false, 1);
    else
        sum_directly(sources, targets, out, false, 2);
}
