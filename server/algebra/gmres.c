/* The generalised minimal residual method, for a matrix that need not be symmetric. */
#include "common/numbers.h"
#include "server/algebra/iterative.h"

typedef struct {
    double cosine, sine;
} givens;

static void rotate(givens g, double *pair) {
    const double first = g.cosine * pair[0] + g.sine * pair[1];
    pair[1] = g.cosine * pair[1] - g.sine * pair[0];
    pair[0] = first;
}

bool gmres_improve(size_t size, vector_map *multiply, void *context, double *residual, double goal,
                   double *x) {
    enum { ROOM = MOST_GMRES_STEPS + 1 };
    double *basis[ROOM] = {residual}, columns[MOST_GMRES_STEPS][ROOM];
    double right[ROOM] = {normalise(residual, size)};
    givens rotations[MOST_GMRES_STEPS];
    auto_pool scratch = {0};
    int steps = 0;
    for (; steps < MOST_GMRES_STEPS && fabs(right[steps]) > goal; steps++) {
        double *next = basis[steps + 1] = TAKE(&scratch, double, size), *column = columns[steps];
        if (!next || !multiply(context, basis[steps], next))
            return false;
        for (int i = 0; i <= steps; i++)
            add_multiple(next, -(column[i] = dot(next, basis[i], size)), basis[i], size);
        column[steps + 1] = normalise(next, size);
        for (int i = 0; i < steps; i++)
            rotate(rotations[i], column + i);
        const double length = hypot(column[steps], column[steps + 1]);
        rotations[steps] = (givens){column[steps] / length, column[steps + 1] / length};
        rotate(rotations[steps], column + steps);
        rotate(rotations[steps], right + steps);
    }
    while (steps-- > 0) {
        const double weight = right[steps] / columns[steps][steps];
        add_multiple(right, -weight, columns[steps], (size_t)steps);
        add_multiple(x, weight, basis[steps], size);
    }
    return true;
}
