#include "server/wavelet/monomials.h"

bool monomials_create(monomials *list, int dimension, int degree, pool *memory) {
    list->terms = TAKE(memory, monomial, (degree + 1) * (degree + 2) * (degree + 3) / 6);
    if (!list->terms)
        return false;
    list->terms[0].weight = 1;
    list->first[0] = 0;
    int count = list->first[1] = 1;
    for (int d = 1; d <= degree; d++) {
        for (int parent = list->first[d - 1]; parent < list->first[d]; parent++)
            for (int axis = list->terms[parent].axis; axis < dimension; axis++) {
                monomial *term = &list->terms[count++];
                *term = list->terms[parent];
                term->parent = parent;
                term->axis = axis;
                term->weight *= sqrt((double)d / ++term->power[axis]);
            }
        list->first[d + 1] = count;
    }
    return true;
}

void monomials_evaluate(const monomials *list, int degree, const cluster *frame,
                        const point_set *points, double *values, double *slopes) {
    size_t n = (size_t)points->count;
    for (size_t i = 0; degree == 0 && i < n; i++) {
        values[i] = 1;
        if (points->normal[0])
            slopes[i] = 0;
    }
    for (int t = MAX(1, list->first[degree]); t < list->first[degree + 1]; t++) {
        const monomial *term = &list->terms[t];
        const double *x = points->at[term->axis], *normal = points->normal[term->axis];
        double centre = vec3_axis(frame->centre, term->axis), scale = 1 / frame->radius;
        size_t own = (size_t)t * n, parent = (size_t)term->parent * n;
        for (size_t i = 0; i < n; i++)
            values[own + i] = values[parent + i] * ((x[i] - centre) * scale);
        for (size_t i = 0; normal && i < n; i++)
            slopes[own + i] =
                slopes[parent + i] * ((x[i] - centre) * scale) + values[parent + i] * normal[i];
    }
}
