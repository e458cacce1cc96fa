#include <string.h>

#include "server/algebra/blas/blas.h"
#include "server/algebra/blas/routines.h"
#include "server/factor/dissection/dissection.h"
#include "tests/support/checks.h"

enum { SIDE = 30, SIZE = SIDE * SIDE };
/* The wide one makes fronts of several bands, which threads share. */
enum { NARROW = 3, WIDE = 11 };

/* Random couplings between grid points up to `reach` apart. */
static sparse grid_matrix(bool symmetric, int reach, double diagonal) {
    buffer entries = {0};
    for (int32_t j = 0; j < SIZE; j++)
        for (int32_t i = symmetric ? j : 0; i < SIZE; i++)
            if (abs(i % SIDE - j % SIDE) <= reach && abs(i / SIDE - j / SIDE) <= reach &&
                (i == j || random_number() > -0.5))
                buffer_append(&entries, &(sparse_entry){i, j, i == j ? diagonal : random_number()},
                              sizeof(sparse_entry));
    sparse a;
    SUCCEEDS(sparse_from_entries(&a, SIZE, &entries, 1, &TEST_JOB, &test_memory, &test_error));
    a.symmetric = symmetric;
    return a;
}

static bool factor(const sparse *a, double tolerance, int threads, sparse_factors *out) {
    const job work = {.threads = threads};
    const int32_t *order =
        nested_dissection(a, a->symmetric ? 7 : 1, &work, &test_memory, &test_error);
    SUCCEEDS(order);
    return sparse_factor(a, order, tolerance, out, &work, &test_memory, &test_error);
}

static void check_solves(const sparse *a, const triangular *lower, const triangular *upper,
                         double bound) {
    static const size_t widths[] = {1, 2, 3, 8, 21, 70};
    double *column = zeros(SIZE), *product = zeros(SIZE);
    for (size_t w = 0; w < COUNT_OF(widths); w++) {
        size_t width = widths[w];
        double *b = random_numbers(SIZE * width),
               *x = pool_copy(&test_memory, b, SIZE * width * sizeof *b);
        factors_solve(lower, upper, x, zeros(SIZE * width), (int)width);
        for (size_t k = 0; k < width; k++) {
            for (size_t i = 0; i < SIZE; i++)
                column[i] = x[i * width + k];
            sparse_multiply(a, column, product, 1);
            for (size_t i = 0; i < SIZE; i++)
                BELOW(fabs(product[i] - b[i * width + k]), bound);
        }
    }
}

/* With A, and with its transpose. */
static void check_factors(const sparse *a, const sparse_factors *f, double bound) {
    check_solves(a, &f->lower, &f->upper, bound);
    sparse flipped;
    if (a->symmetric)
        return;
    SUCCEEDS(sparse_transpose(a, &flipped, &test_memory, &test_error));
    check_solves(&flipped, &f->upper, &f->lower, bound);
}

/* Solving undoes the product, and one column alone gives the same bits. */
static void check_products(const triangular *l) {
    double *column = zeros(SIZE), *alone = zeros(SIZE);
    for (size_t width = 1; width < 100; width += 33) {
        double *b = random_numbers(SIZE * width), *x = zeros(SIZE * width);
        triangular_multiply(l, b, x, (int)width);
        for (size_t i = 0; i < SIZE; i++)
            column[i] = b[i * width];
        triangular_multiply(l, column, alone, 1);
        for (size_t i = 0; i < SIZE; i++)
            assert_true(alone[i] == x[i * width]);
        triangular_forward(l, x, (int)width);
        BELOW(largest_difference(x, b, SIZE * width), 1e-13);
    }
}

static void check_same(const triangular *a, const triangular *b) {
    assert_int_equal(a->value_count, b->value_count);
    assert_memory_equal(a->order, b->order, SIZE * sizeof *a->order);
    for (int64_t at = 0; at < a->value_count; at++)
        assert_true(triangular_value(a, at) == triangular_value(b, at));
}

static void factors_solve_and_multiply_on_any_threads(void **state) {
    (void)state;
    for (int variant = 0; variant < 8; variant++) {
        bool single = variant & 1, symmetric = variant & 2;
        int reach = variant & 4 ? WIDE : NARROW;
        sparse a = grid_matrix(symmetric, reach, 4 * reach);
        sparse_factors f, threaded;
        SUCCEEDS(factor(&a, single ? 1e-5 : 0, 1, &f) &&
                 factor(&a, single ? 1e-5 : 0, 3, &threaded));
        assert_int_equal(f.lower.single, single);
        check_factors(&a, &f, single ? 1e-5 : 1e-13);
        check_products(&f.lower);
        check_same(&f.lower, &threaded.lower);
        check_same(&f.upper, &threaded.upper);
    }
}

/* Makes the least eigenvalue `gap`: each diagonal entry outweighs its row's by that much. */
static sparse nearly_singular(double gap) {
    sparse a = grid_matrix(true, NARROW, gap);
    for (int32_t j = 0; j < SIZE; j++)
        for (int64_t at = a.start[j] + 1; at < a.start[j + 1]; at++) {
            a.value[at] = -fabs(a.value[at]);
            a.value[a.start[j]] -= a.value[at];
            a.value[a.start[a.row[at]]] -= a.value[at];
        }
    return a;
}

static void doubles_step_in_where_floats_fail(void **state) {
    (void)state;
    sparse huge, tiny, plain = grid_matrix(true, NARROW, 12);
    SUCCEEDS(sparse_shifted(&plain, 0, 1e40, &huge, &test_memory, &test_error) &&
             sparse_shifted(&plain, 0, 1e-40, &tiny, &test_memory, &test_error));
    const struct {
        sparse a;
        double tolerance, bound;
    } cases[] = {{plain, 1e-9, 1e-13},
                 {huge, 1e-5, 1e-13},
                 {tiny, 1e-5, 1e-13},
                 {nearly_singular(1e-4), 1e-5, 1e-9},
                 {nearly_singular(1e-9), 1e-2, 1e-4}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        sparse_factors f;
        SUCCEEDS(factor(&cases[i].a, cases[i].tolerance, 2, &f));
        assert_false(f.lower.single);
        check_factors(&cases[i].a, &f, cases[i].bound);
    }
}

static void indefinite_matrix_is_reported(void **state) {
    (void)state;
    sparse a = grid_matrix(true, NARROW, 3);
    for (int single = 0; single < 2; single++) {
        sparse_factors f;
        assert_false(factor(&a, single, 2, &f));
        assert_int_equal(test_error.kind, ERROR_INDEFINITE);
    }
}

static void lu_takes_negative_pivots_and_refuses_tiny_ones(void **state) {
    (void)state;
    sparse a = grid_matrix(false, NARROW, 44);
    sparse_factors f;
    for (int32_t j = 0; j < SIZE; j += 3)
        for (int64_t at = a.start[j]; at < a.start[j + 1]; at++)
            a.value[at] *= -1;
    SUCCEEDS(factor(&a, 0, 2, &f));
    check_factors(&a, &f, 1e-13);
    /* Both pivots are positive, but the first is so small that the second loses A's own entry. */
    sparse small = {2, false, (int64_t[]){0, 2, 4}, (int32_t[]){0, 1, 0, 1},
                    (double[]){1e-14, -1, 1, 1.0 / 3}};
    const int32_t order[] = {0, 1};
    assert_false(sparse_factor(&small, order, 0, &f, &TEST_JOB, &test_memory, &test_error));
    assert_int_equal(test_error.kind, ERROR_NUMERIC);
}

static void factor_stored_by_rows_opens(void **state) {
    (void)state;
    sparse a = grid_matrix(true, WIDE, 44);
    sparse_factors f;
    SUCCEEDS(factor(&a, 0, 2, &f));
    const triangular *l = &f.lower;
    double *by_rows = zeros((size_t)l->value_count), *next = by_rows;
    for (const panel *p = l->panels; p < l->panels + l->panel_count; p++)
        for (int64_t i = 0; i < p->width + p->height; i++)
            for (int j = 0; j < p->width; j++)
                *next++ = triangular_value(l, panel_place(p, i, j));
    sections saved = {0};
    triangular_save(l, "L", &saved);
    section *values = (section *)sections_find(&saved, "L", "doubles");
    *values = (section){"L.values", by_rows, values->bytes};
    triangular opened;
    SUCCEEDS(triangular_view(&opened, "L", SIZE, &saved, &test_memory, &test_error));
    check_solves(&a, &opened, &opened, 1e-13);
}

static void tiles_give_the_dense_factor_on_any_threads(void **state) {
    (void)state;
    enum { N = 600 };
    double *a[2] = {zeros((size_t)N * N), zeros((size_t)N * N)};
    for (int k = 0; k < 2; k++) {
        for (int at = 0; at < N * N; at++) /* Brownian motion, with noise */
            a[k][at] = 1 + MIN(at / N, at % N) + (at / N == at % N ? 1e-3 : 0);
        assert_true(tiled_cholesky(a[k], N, 1 + 2 * k));
    }
    assert_memory_equal(a[0], a[1], sizeof(double) * N * N);
    for (int i = 0; i < N; i += 7)
        for (int j = 0; j <= i; j++) {
            double sum = 0;
            for (int k = 0; k <= j; k++)
                sum += a[0][k * N + i] * a[0][k * N + j];
            BELOW(fabs(sum - (1 + j + (i == j ? 1e-3 : 0))), 1e-10);
        }
    a[0][N * N - 1] = -1;
    assert_false(tiled_cholesky(a[0], N, 2));
}

static void blas_passes_its_check(void **state) {
    (void)state;
    SUCCEEDS(blas_self_check(&test_error));
}

int main(void) {
    const struct CMUnitTest tests[] = {TEST(factors_solve_and_multiply_on_any_threads),
                                       TEST(doubles_step_in_where_floats_fail),
                                       TEST(indefinite_matrix_is_reported),
                                       TEST(lu_takes_negative_pivots_and_refuses_tiny_ones),
                                       TEST(factor_stored_by_rows_opens),
                                       TEST(tiles_give_the_dense_factor_on_any_threads),
                                       TEST(blas_passes_its_check)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
