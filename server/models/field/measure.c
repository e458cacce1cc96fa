#include "server/models/field/measure.h"

#include <stdlib.h>

#include "server/models/field/apply.h"
#include "server/models/steps.h"

enum { ERROR_COLUMNS = 32 };

typedef struct {
    const field_layout *l;
    field_state f;
    size_t chosen[ERROR_COLUMNS];
    double largest[ERROR_COLUMNS];
} comparison;

static bool compare_columns(void *context, size_t first, int count) {
    comparison *c = context;
    const field_layout *l = c->l;
    const size_t *chosen = c->chosen + first, n = (size_t)l->size,
                 width = (size_t)MAX(count, LEAST_WIDTH);
    pool scratch = {0};
    double *x = TAKE(&scratch, double, 2 * n * width), largest = 0;
    for (size_t k = 0; x && k < (size_t)count; k++)
        x[chosen[k] * width + k] = 1;
    bool ok = x && field_apply_covariance(&c->f, x, x + n * width, (int)width);
    for (size_t i = 0; ok && i < n; i++) {
        double exact[ERROR_COLUMNS];
        for (int k = 0; k < count; k++)
            exact[k] = vec3_distance2(l->locations[i], l->locations[chosen[k]]);
        covariance_values(&l->kernel, exact, (size_t)count);
        for (size_t k = 0; k < (size_t)count; k++) {
            double difference =
                fabs(x[i * width + k] - exact[k] - (i == chosen[k]) * l->settings.nugget);
            largest = difference > largest ? difference : largest;
        }
    }
    c->largest[first] = largest;
    pool_release(&scratch);
    return ok;
}

bool field_measure_error(field_layout *l, double *largest, error *err) {
    comparison c = {.l = l};
    size_t n = (size_t)l->size, count = MIN(n, ERROR_COLUMNS);
    unsigned short state[3] = {1, 2, 3};
    for (size_t k = 0; k < count; k++)
        c.chosen[k] =
            MIN(n - 1, (size_t)(((double)k + erand48(state)) * (double)n / (double)count));
    bool ok = field_view(&c.f, l->c->plan->parameters, &l->mesh, &l->c->parts, &l->scratch, err) &&
              for_batch_chunks(l->c->work, count, MAX(8, ERROR_COLUMNS / l->c->work->threads),
                               compare_columns, &c, err);
    *largest = 0;
    for (size_t k = 0; k < count; k++)
        *largest = fmax(*largest, c.largest[k] / l->settings.variance);
    return ok;
}
