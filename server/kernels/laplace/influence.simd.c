#include "server/kernels/laplace/influence.h"

#include "server/algebra/simd.h"

/* In radii of a triangle. Within the first it takes the closed form, within the second a rule of
 * three points, and beyond it its centroid. */
static const double NEAR_RADII = 4, FAR_RADII = 18;

/* cos((k + 1/2) pi / 5) */
static const double CHEBYSHEV[PROXY_ORDER] = {0.9510565162951535, 0.5877852522924731, 0,
                                              -0.5877852522924731, -0.9510565162951535};

static vec3 half_sides(box b) {
    const vec3 half = vec3_scale(vec3_sub(b.high, b.low), 0.5);
    const double least = 1e-6 * vec3_norm(half) + 1e-100;
    return (vec3){fmax(half.x, least), fmax(half.y, least), fmax(half.z, least)};
}

SIMD_FUNCTION(layer_sums_place_proxies, (layer_sums * s), (s)) {
    const vec3 centre = box_centre(s->bounds), half = half_sides(s->bounds);
    s->count = PROXIES;
    for (int i = 0; i < PROXY_ROOM; i++)
        for (int axis = 0, rest = i; axis < 3; axis++, rest /= PROXY_ORDER)
            s->at[axis][i] =
                vec3_axis(centre, axis) + CHEBYSHEV[rest % PROXY_ORDER] * vec3_axis(half, axis);
}

ALWAYS_INLINE void lagrange_basis(vec x, vec basis[PROXY_ORDER]) {
    UNROLLED
    for (int k = 0; k < PROXY_ORDER; k++) {
        basis[k] = vec_all(1);
        UNROLLED
        for (int m = 0; m < PROXY_ORDER; m++)
            if (m != k)
                basis[k] *= (x - CHEBYSHEV[m]) * (1 / (CHEBYSHEV[k] - CHEBYSHEV[m]));
    }
}

SIMD_FUNCTION(layer_sums_interpolate, (const layer_sums *from, size_t columns, layer_sums *to),
              (from, columns, to)) {
    const vec3 centre = box_centre(from->bounds), half = half_sides(from->bounds);
    for (int j = 0; j < to->count; j += LANES) {
        vec basis[3][PROXY_ORDER];
        for (int axis = 0; axis < 3; axis++)
            lagrange_basis((vec_load(to->at[axis] + j) - vec3_axis(centre, axis)) /
                               vec3_axis(half, axis),
                           basis[axis]);
        for (size_t column = 0; column < columns; column++) {
            const double *known = from->sums + column * PROXY_ROOM;
            vec sum = {0};
            for (int z = 0; z < PROXY_ORDER; z++) {
                vec in_plane = {0};
                UNROLLED
                for (int y = 0; y < PROXY_ORDER; y++) {
                    vec on_line = {0};
                    UNROLLED
                    for (int x = 0; x < PROXY_ORDER; x++)
                        on_line += basis[0][x] * *known++;
                    in_plane += basis[1][y] * on_line;
                }
                sum += basis[2][z] * in_plane;
            }
            vec_store(to->sums + column * PROXY_ROOM + j, sum);
        }
    }
}

/* exp(-a) to 1e-8, inline: a call of vec_exp would cost as much as all else. With -a = n ln 2 + x
 * it is 2^n exp(x). Adding `shift` rounds to the whole number n, and leaves it in the last bits. */
ALWAYS_INLINE vec decay_of(vec a) {
    enum { DEGREE = 7, MANTISSA_BITS = 52 };
    const double furthest = 200, shift = 0x1.8p52;
    const vec exponent = vec_max(-a, vec_all(-furthest)), shifted = exponent * M_LOG2E + shift;
    const vec x = exponent - (shifted - shift) * M_LN2;
    double coefficient = 1.0 / 5040;
    vec series = vec_all(coefficient);
    UNROLLED
    for (int k = DEGREE; k > 0; k--)
        series = series * x + (coefficient *= k);
    const vec_mask n = (vec_mask)shifted - (vec_mask)vec_all(shift);
    return series * (vec)((n + DBL_MAX_EXP - 1) << MANTISSA_BITS);
}

/* Of a unit density on one triangle: its single and double layer. */
typedef struct {
    vec single, dipole, screened_single, screened_dipole;
} influence;

ALWAYS_INLINE influence by_rule(const flat_triangle *t, const int nodes, double kappa,
                                double softening, vec_point x) {
    const double weight = t->area / (4 * M_PI * nodes);
    const vec_point offset = vec_offset(x, t->centroid.x, t->centroid.y, t->centroid.z);
    const vec height = offset.x * t->normal.x + offset.y * t->normal.y + offset.z * t->normal.z;
    influence sum = {0};
    UNROLLED
    for (int k = 0; k < nodes; k++) {
        const vec3 node = vec3_mix(t->centroid, t->corner[k], 0.5);
        const vec_point d = nodes == 1 ? offset : vec_offset(x, node.x, node.y, node.z);
        const vec r2 = vec_length2(d) + softening, inverse = vec_rsqrt(r2);
        const vec single = weight * inverse, dipole = height * single * (inverse * inverse);
        sum.single += single;
        sum.dipole += dipole;
        if (kappa > 0) {
            const vec a = kappa * r2 * inverse, decay = decay_of(a);
            sum.screened_single += single * decay;
            sum.screened_dipole += dipole * (1 + a) * decay;
        }
    }
    return kappa > 0 ? sum : (influence){sum.single, sum.dipole, sum.single, sum.dipole};
}

/* The rule gives only what the screening adds, which is smooth. */
ALWAYS_INLINE influence in_closed_form(const flat_triangle *t, double kappa, vec_point x,
                                       vec potential, vec solid_angle) {
    const influence rule = by_rule(t, 3, kappa, 1e-8 * t->area, x);
    const vec single = potential * (1 / (4 * M_PI)), dipole = solid_angle * (1 / (4 * M_PI));
    return (influence){single, dipole, single + (rule.screened_single - rule.single),
                       dipole + (rule.screened_dipole - rule.dipole)};
}

ALWAYS_INLINE void add_to(double *sums, vec term) {
    vec_store(sums, vec_load(sums) + term);
}

ALWAYS_INLINE void add_triangle(const layers *l, const flat_triangle *triangles, size_t number,
                                layer_sums *s, const size_t width, const double kappa) {
    const flat_triangle t = triangles[number];
    const double *values = l->values + number * width, *slopes = l->slopes + number * width,
                 *densities = l->densities + number * width;
    const double gap2 = box_gap2(box_around(t.centroid, 0), s->bounds);
    const bool is_near = gap2 < square(NEAR_RADII * t.radius);
    const bool is_far = gap2 > square(FAR_RADII * t.radius);
    const int count = s->count, padded = (count + LANES - 1) / LANES * LANES;
    double *outer = s->sums, *inner = outer + width * PROXY_ROOM,
           *winding = inner + width * PROXY_ROOM;
    double potentials[PROXY_ROOM], angles[PROXY_ROOM];
    if (is_near)
        flat_triangle_fields(&triangles[number],
                             &(point_set){padded, {s->at[0], s->at[1], s->at[2]}, {NULL}},
                             potentials, angles);
    for (int j = 0; j < count; j += LANES) {
        const vec_point x = {vec_load(s->at[0] + j), vec_load(s->at[1] + j),
                             vec_load(s->at[2] + j)};
        const influence f =
            is_far    ? by_rule(&t, 1, kappa, 0, x)
            : is_near ? in_closed_form(&t, kappa, x, vec_load(potentials + j), vec_load(angles + j))
                      : by_rule(&t, 3, kappa, 0, x);
        add_to(winding + j, -f.dipole);
        for (size_t k = 0; k < width; k++) {
            add_to(outer + k * PROXY_ROOM + j,
                   values[k] * f.screened_dipole - slopes[k] * f.screened_single);
            add_to(inner + k * PROXY_ROOM + j, densities[k] * f.single);
        }
    }
}

SIMD_FUNCTION(layer_sums_add,
              (const layers *l, const flat_triangle *triangles, const int32_t *list, size_t count,
               layer_sums *s),
              (l, triangles, list, count, s)) {
    for (size_t i = 0; i < count; i++)
        if (l->width == 1 && l->kappa == 0) /* a plain map, which gets code of its own */
            add_triangle(l, triangles, (size_t)list[i], s, 1, 0);
        else
            add_triangle(l, triangles, (size_t)list[i], s, l->width, l->kappa);
}
