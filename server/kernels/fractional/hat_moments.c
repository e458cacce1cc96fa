/* The form between two hats that are a few radii apart, from their moments. In complex numbers,
 *   |d + z|^(-2a) = |d|^(-2a) sum over m, n of binom(-a, m) binom(-a, n) (z / d)^m conj(z / d)^n,
 * where d joins their centroids. The mean of this to the fourth order takes one power for a pair,
 * where quadrature takes thirty. */
#include <complex.h>

#include "server/kernels/fractional/linear_elements.h"

static void add_complex(double *to, double complex value) {
    to[0] += creal(value);
    to[1] += cimag(value);
}

/* The share of the triangle at a half-edge in the hat at its start. */
static void add_triangle(const mesh *m, int32_t edge, double mass, double *to) {
    const triangle_rule *rule = &TRIANGLE_DEGREE_5;
    const double share = mesh_triangle_area(m, edge / 3) / mass;
    for (int k = 0; k < rule->count; k++) {
        const vec3 p = mesh_point(m, edge / 3, rule->u[k], rule->v[k]);
        const double weight = share * rule->weight[k] * rule_share(rule, k, edge % 3);
        const double x = p.x - to[HAT_X], y = p.y - to[HAT_Y], r2 = x * x + y * y;
        const double complex z = x + y * I, z2 = z * z;
        to[MEAN_11] += weight * r2;
        to[MEAN_22] += weight * r2 * r2;
        add_complex(to + MEAN_20, weight * z2);
        add_complex(to + MEAN_30, weight * z2 * z);
        add_complex(to + MEAN_21, weight * r2 * z);
        add_complex(to + MEAN_40, weight * z2 * z2);
        add_complex(to + MEAN_31, weight * r2 * z2);
    }
}

bool hat_moments_create(hat_moments *out, const hat_space *h, double s, pool *memory) {
    const mesh *m = h->m;
    *out = (hat_moments){s, TAKE_ROWS(memory, double, h->count, HAT_MOMENTS)};
    for (int32_t i = 0; out->of_hats && i < h->count; i++) {
        const sparse *w = &h->functions.weights;
        const vec3 vertex = m->vertices[h->vertex_of[i]];
        vec3 shift = {0};
        for (int64_t at = w->start[i]; at < w->start[i + 1]; at++)
            shift = vec3_step(shift, w->value[at] / h->root_mass[i],
                              vec3_sub(h->functions.points[w->row[at]], vertex));
        double *own = out->of_hats + (size_t)i * HAT_MOMENTS;
        own[HAT_MASS] = h->root_mass[i], own[HAT_X] = vertex.x + shift.x,
        own[HAT_Y] = vertex.y + shift.y;
    }
    for (int32_t e = 0; out->of_hats && e < 3 * m->triangle_count; e++) {
        const int32_t i = h->hat_of[m->corners[e]];
        if (i >= 0)
            add_triangle(m, e, square(h->root_mass[i]), out->of_hats + (size_t)i * HAT_MOMENTS);
    }
    return out->of_hats != NULL;
}
