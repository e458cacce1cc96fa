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
