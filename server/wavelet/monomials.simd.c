#include "server/wavelet/monomials.h"

#include "server/algebra/simd.h"

SIMD_FUNCTION(monomials_evaluate,
              (const monomials *list, int degree, const cluster *frame, const point_set *points,
               double *values, double *slopes),
              (list, degree, frame, points, values, slopes)) {
    int n = points->count;
    for (int i = 0; degree == 0 && i < n; i++) {
        values[i] = 1;
        if (points->normal[0])
            slopes[i] = 0;
    }
    for (int t = MAX(1, list->first[degree]); t < list->first[degree + 1]; t++) {
        const monomial *term = &list->terms[t];
        const double *x = points->at[term->axis], *normal = points->normal[term->axis];
        double centre = vec3_axis(frame->centre, term->axis), scale = 1 / frame->radius;
        ptrdiff_t own = (ptrdiff_t)t * n, parent = (ptrdiff_t)term->parent * n;
        for (int i = 0; i < n; i += LANES) {
            vec offset = (vec_load_some(x + i, n - i) - centre) * scale;
            vec lower = vec_load_some(values + parent + i, n - i);
            vec_store_some(values + own + i, lower * offset, n - i);
            if (normal)
                vec_store_some(slopes + own + i,
                               vec_load_some(slopes + parent + i, n - i) * offset +
                                   lower * vec_load_some(normal + i, n - i),
                               n - i);
        }
    }
}
