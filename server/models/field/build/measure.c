/* The error of a field that has just been built. */
#include "server/models/field/apply.h"
#include "server/models/field/build/plan.h"
#include "server/models/field/noise.h"
#include "server/models/steps.h"

enum { RANDOM_COLUMNS = 32, SEARCH_COLUMNS = 16, SEARCH_ROUNDS = 3, ROWS_AT_ONCE = 64 };
enum { MOST_FOR_ALL_PAIRS = 8000 }; /* a tenth of the build */

typedef struct {
    const field_layout *l;
    field_state f;
    point_set places;
    size_t chosen[RANDOM_COLUMNS];
    float *differences; /* for each of the chosen, a column */
    double *suspicion;  /* per unknown; negative once it has been chosen */
    double worst;
} comparison;

static bool compare_columns(void *context, size_t first, int count) {
    comparison *c = context;
    const field_layout *l = c->l;
    const size_t *chosen = c->chosen + first, n = (size_t)l->size,
                 width = (size_t)MAX(count, LEAST_WIDTH);
    auto_pool scratch = {0};
    double *x = TAKE(&scratch, double, 2 * n * width);
    for (size_t k = 0; x && k < (size_t)count; k++)
        x[chosen[k] * width + k] = 1;
    bool ok = x && field_apply_covariance(&c->f, x, x + n * width, (int)width);
    for (size_t k = 0; ok && k < (size_t)count; k++)
        x[chosen[k] * width + k] -= l->settings.nugget + (l->noise ? l->noise[chosen[k]] : 0);
    for (size_t from = 0; ok && from < n; from += ROWS_AT_ONCE) {
        point_set rows = point_set_part(&c->places, (int)from, ROWS_AT_ONCE);
        for (size_t k = 0; k < (size_t)count; k++) {
            double exact[ROWS_AT_ONCE];
            covariance_sum_row(&l->kernel, l->locations[chosen[k]], &rows, exact);
            for (size_t i = from; i < from + (size_t)rows.count; i++)
                c->differences[(first + k) * n + i] =
                    (float)(fabs(x[i * width + k] - exact[i - from]) / l->settings.variance);
        }
    }
    return ok;
}

/* The matrix is symmetric, so a large error in a row casts suspicion on the same column. */
static bool compare_chosen(comparison *c, size_t count, error *err) {
    const job *work = c->l->c->work;
    size_t n = (size_t)c->l->size;
    if (!for_batch_chunks(work, count, MAX(8, (int)count / work->threads), compare_columns, c, err))
        return false;
    for (size_t k = 0; k < count; k++)
        c->suspicion[c->chosen[k]] = -1;
    for (size_t i = 0; i < n; i++) {
        float largest = 0;
        for (size_t k = 0; k < count; k++)
            largest = MAX(c->differences[k * n + i], largest);
        c->worst = MAX(c->worst, largest);
        c->suspicion[i] = c->suspicion[i] < 0 ? -1 : MAX(c->suspicion[i], largest);
    }
    return true;
}

/* Chooses those with the highest scores, and sets these to -1. */
static void choose_highest(comparison *c, double *score, size_t count) {
    for (size_t k = 0; k < count; k++) {
        size_t best = 0;
        for (size_t i = 1; i < (size_t)c->l->size; i++)
            best = score[i] > score[best] ? i : best;
        score[c->chosen[k] = best] = -1;
    }
}

/* An outlier is alone in its coarse wavelets, so it bears their errors undiluted. The score is the
 * squared distance to the nearest of a run in the tree. */
static void score_outliers(const comparison *c, double *score) {
    const field_layout *l = c->l;
    const int32_t *order = c->f.wavelets.order;
    for (int32_t first = 0; first < l->size; first += ROWS_AT_ONCE) {
        const int count = MIN(ROWS_AT_ONCE, l->size - first);
        vec3 run[ROWS_AT_ONCE];
        double nearest[ROWS_AT_ONCE];
        for (int i = 0; i < count; i++) {
            run[i] = l->locations[order[first + i]];
            double least = 1e300;
            for (int j = 0; j < i; j++) {
                double distance2 = vec3_distance2(run[i], run[j]);
                least = MIN(least, distance2);
                nearest[j] = MIN(nearest[j], distance2);
            }
            nearest[i] = least;
        }
        for (int i = 0; i < count; i++)
            score[order[first + i]] = nearest[i];
    }
}

/* What a low rank leaves out is semidefinite, and so is largest on the diagonal. */
static void score_diagonal(const comparison *c, double *score) {
    const low_rank *f = &c->f.f;
    for (size_t k = 0, n = (size_t)f->size; k < (size_t)f->rank; k++)
        for (size_t i = 0; i < n; i++)
            score[i] += square(f->rows[k * n + i]);
    for (int32_t i = 0; i < f->size; i++)
        score[i] = fabs(score[i] - c->l->settings.variance);
}

/* The error's product with random vectors has the size of its rows. */
static bool score_rows(const comparison *c, double *score, pool *scratch, error *err) {
    enum { WIDTH = 8 };
    const field_layout *l = c->l;
    size_t size = (size_t)l->size * WIDTH;
    double *x = TAKE(scratch, double, 2 * size), *exact = TAKE(scratch, double, size);
    if (!x || !exact)
        return OUT_OF_MEMORY(err);
    fill_noise(0, 0, 0, (size_t)l->size, WIDTH, x);
    if (!covariance_sum_multiply(&l->kernel, &c->places, &c->places, x, exact, WIDTH, l->c->work,
                                 err))
        return false;
    for (size_t i = 0; i < size; i++)
        exact[i] += x[i] * (l->settings.nugget + (l->noise ? l->noise[i / WIDTH] : 0));
    if (!field_apply_covariance(&c->f, x, x + size, WIDTH))
        return OUT_OF_MEMORY(err);
    for (size_t i = 0; i < size; i++)
        score[i / WIDTH] += square(x[i] - exact[i]);
    return true;
}

static bool search(comparison *c, pool *scratch, error *err) {
    size_t count = MIN((size_t)c->l->size, SEARCH_COLUMNS);
    double *score = TAKE(scratch, double, c->l->size);
    if (!score)
        return OUT_OF_MEMORY(err);
    if (c->f.f.rank)
        score_diagonal(c, score);
    else if (c->l->size > MOST_FOR_ALL_PAIRS)
        score_outliers(c, score);
    else if (!score_rows(c, score, scratch, err))
        return false;
    for (int round = 0; round < SEARCH_ROUNDS; round++) {
        choose_highest(c, round ? c->suspicion : score, count);
        if (!compare_chosen(c, count, err))
            return false;
    }
    return true;
}

bool field_measure_error(field_layout *l, measured_error *found, error *err) {
    auto_pool scratch = {0};
    size_t n = (size_t)l->size, count = MIN(n, RANDOM_COLUMNS);
    comparison c = {.l = l,
                    .differences = TAKE_ROWS(&scratch, float, n, count),
                    .suspicion = TAKE(&scratch, double, n)};
    unsigned short state[3] = {1, 2, 3};
    for (size_t k = 0; k < count; k++)
        c.chosen[k] =
            MIN(n - 1, (size_t)(((double)k + erand48(state)) * (double)n / (double)count));
    bool ok = ((point_set_of(&c.places, l->locations, l->size, &scratch) && !scratch.failed) ||
               OUT_OF_MEMORY(err)) &&
              field_view(&c.f, &l->settings, l->points, &l->c->parts, &scratch, err) &&
              compare_chosen(&c, count, err);
    found->sampled = c.worst;
    ok = ok && search(&c, &scratch, err);
    found->worst = c.worst;
    return ok;
}
