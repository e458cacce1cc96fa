#include <string.h>

#include "server/factor/blas.h"
#include "server/factor/factorise.h"
#include "server/factor/ordering.h"
#include "tests/support/checks.h"

enum { SIDE = 30, SIZE = SIDE * SIDE };

/* Random couplings between grid points up to three apart. */
static sparse grid_matrix(bool symmetric, double diagonal) {
    buffer entries = {0};
    for (int32_t j = 0; j < SIZE; j++)
        for (int32_t i = symmetric ? j : 0; i < SIZE; i++)
            if (abs(i % SIDE - j % SIDE) <= 3 && abs(i / SIDE - j / SIDE) <= 3 &&
                (i == j || random_number() > -0.5))
                buffer_append(&entries, &(sparse_entry){i, j, i == j ? diagonal : random_number()},
                              sizeof(sparse_entry));
    sparse a;
    SUCCEEDS(sparse_from_entries(&a, SIZE, &entries, 1, &TEST_JOB, &test_memory, &test_error));
    a.symmetric = symmetric;
    return a;
}

static bool factor(const sparse *a, triangular *lower, triangular *upper) {
    int32_t group[SIZE];
    for (int i = 0; i < SIZE; i++)
        group[i] = i / 3;
    const int32_t *order =
        nested_dissection(a, a->symmetric ? group : NULL, &TEST_JOB, &test_memory, &test_error);
    SUCCEEDS(order);
    sparse_factors f;
    bool ok = sparse_factor(a, order, 0, &f, &TEST_JOB, &test_memory, &test_error);
    *lower = f.lower;
    *upper = f.upper;
    return ok;
}

static void check_solves(const sparse *a, const triangular *lower, const triangular *upper) {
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
                BELOW(fabs(product[i] - b[i * width + k]), 1e-7);
        }
    }
}

static void cholesky_solves_and_multiplies(void **state) {
    (void)state;
    sparse a = grid_matrix(true, 12);
    triangular l, same;
    SUCCEEDS(factor(&a, &l, &same));
    check_solves(&a, &l, &l);
    for (size_t width = 1; width < 100; width += 33) {
        double *b = random_numbers(SIZE * width), *x = zeros(SIZE * width);
        triangular_multiply(&l, b, x, (int)width);
        triangular_forward(&l, x, (int)width);
        BELOW(largest_difference(x, b, SIZE * width), 1e-13);
    }
}

static void indefinite_matrix_is_reported(void **state) {
    (void)state;
    sparse a = grid_matrix(true, 3);
    triangular l, same;
    assert_false(factor(&a, &l, &same));
    assert_int_equal(test_error.kind, ERROR_INDEFINITE);
}

static void lu_solves_plain_and_transposed(void **state) {
    (void)state;
    const double diagonals[] = {12, 1e-9}; /* the second needs pivots off the diagonal */
    for (int i = 0; i < 2; i++) {
        sparse a = grid_matrix(false, diagonals[i]), flipped;
        triangular lower, upper;
        SUCCEEDS(factor(&a, &lower, &upper) &&
                 sparse_transpose(&a, &flipped, &test_memory, &test_error));
        check_solves(&a, &lower, &upper);
        check_solves(&flipped, &upper, &lower);
    }
}

static void blas_passes_its_check(void **state) {
    (void)state;
    SUCCEEDS(blas_self_check(&test_error));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(cholesky_solves_and_multiplies), TEST(indefinite_matrix_is_reported),
        TEST(lu_solves_plain_and_transposed), TEST(blas_passes_its_check)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
