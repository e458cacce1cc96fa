#include "server/algebra/block.h"
#include "server/geometry/shapes.h"
#include "server/geometry/sphere.h"
#include "server/geometry/subdivision.h"
#include "server/kernels/laplace/laplace.h"
#include "tests/support/checks.h"
#include "tests/support/dense.h"

static void block_product_matches_loops(void **state) {
    (void)state;
    enum { STEP = 43, SIZE = STEP * STEP };
    const double *a = random_numbers(SIZE), *b = random_numbers(SIZE);
    double *c = random_numbers(SIZE), *expected = pool_copy(&test_memory, c, SIZE * sizeof *c);
    for (int m = 0; m < 20; m++)
        for (int n = 1; n < STEP; n++) {
            int k = (m * 7 + n) % 11;
            block_mode mode = (block_mode)((m + n) % 3);
            block_view view = n % 2 ? by_rows(a, STEP) : transposed(by_rows(a, STEP));
            block_product(m, n, k, view, b, STEP, c, STEP, mode);
            for (int i = 0; i < m; i++)
                for (int j = 0; j < n; j++) {
                    double *sum = &expected[i * STEP + j];
                    *sum = mode == BLOCK_SET ? 0 : *sum;
                    for (int l = 0; l < k; l++)
                        *sum += (mode == BLOCK_SUBTRACT ? -1 : 1) * block_at(view, i, l) *
                                b[l * STEP + j];
                }
            BELOW(largest_difference(c, expected, SIZE), 1e-13);
        }
}

static void rules_integrate_polynomials(void **state) {
    (void)state;
    const triangle_rule *rule = &TRIANGLE_DEGREE_5;
    for (int p = 0; p <= 5; p++)
        for (int q = 0; p + q <= 5; q++) {
            double sum = 0;
            for (int i = 0; i < rule->count; i++)
                sum += rule->weight[i] * pow(rule->u[i], p) * pow(rule->v[i], q);
            BELOW(fabs(sum - 2 * tgamma(p + 1) * tgamma(q + 1) / tgamma(p + q + 3)), 1e-15);
        }
    line_rule line = gauss_rule(8, 1);
    double sum = 0;
    for (int i = 0; i < 8; i++)
        sum += line.weight[i] * pow(line.at[i], 15);
    BELOW(fabs(sum - 1.0 / 16), 1e-15);
}

/* The integral of 1 / r over pairs of points of an a x b rectangle. */
static double rectangle_integral(double a, double b) {
    return 2 * a * b * (a * asinh(b / a) + b * asinh(a / b)) +
           2 * (pow(a, 3) + pow(b, 3) - pow(hypot(a, b), 3)) / 3;
}

static void single_layer_sums_to_the_closed_form(void **state) {
    (void)state;
    for (int stretch = 1; stretch <= 36; stretch *= 6)
        for (int parts = 1; parts <= 4; parts *= 2) {
            vec3 vertices[] = {{0, 0, 0}, {stretch, 0, 0}, {stretch, 1, 0}, {0, 1, 0}};
            mesh m = {4, 2, vertices, (int32_t[]){0, 1, 2, 0, 2, 3}};
            laplace_operators l;
            SUCCEEDS(
                mesh_subdivide(&m, parts, &test_memory, &test_error) &&
                laplace_create(&l, &m, 100, BOTH_LAYERS, &TEST_JOB, &test_memory, &test_error));
            const double *v = dense_matrix(&l.single_layer, &TEST_JOB, &test_memory);
            double sum = 0;
            for (int i = 0; i < m.triangle_count * m.triangle_count; i++)
                sum += 4 * M_PI * v[i] * mesh_triangle_area(&m, 0);
            BELOW(fabs(sum / rectangle_integral(stretch, 1) - 1), 1e-5);
        }
}

static void double_layer_of_one_is_minus_a_half(void **state) {
    (void)state;
    for (int elements = 8; elements < 600; elements *= 8) {
        mesh m;
        laplace_operators l;
        SUCCEEDS(sphere_create(elements, &m, &TEST_JOB, &test_memory, &test_error));
        for (int32_t v = 0; v < m.vertex_count; v++)
            m.vertices[v] = vec3_scale(m.vertices[v], 1 + 0.3 * random_number() / cbrt(elements));
        SUCCEEDS(laplace_create(&l, &m, 5, BOTH_LAYERS, &TEST_JOB, &test_memory, &test_error));
        const double *k = dense_matrix(&l.double_layer, &TEST_JOB, &test_memory);
        for (int i = 0; i < m.triangle_count; i++) {
            double sum = 0;
            for (int j = 0; j < m.triangle_count; j++)
                sum += *k++ * sqrt(mesh_triangle_area(&m, j) / mesh_triangle_area(&m, i));
            BELOW(fabs(sum + 0.5), 5e-5);
        }
    }
}

static void check_block(const integral_operator *op, const int32_t *rows, int m,
                        const int32_t *columns, int n, const double *block) {
    double *expected = zeros((size_t)m * (size_t)n);
    integral_operator plain = *op;
    plain.exact = NULL;
    SUCCEEDS(operator_entries(&plain, rows, m, columns, n, expected));
    BELOW(largest_difference(block, expected, (size_t)m * (size_t)n), 1e-14);
}

static void fused_blocks_match_the_kernel(void **state) {
    (void)state;
    mesh m;
    laplace_operators l;
    int32_t all[40];
    for (int i = 0; i < 40; i++)
        all[i] = i;
    SUCCEEDS(sphere_create(80, &m, &TEST_JOB, &test_memory, &test_error) &&
             laplace_create(&l, &m, 2, BOTH_LAYERS, &TEST_JOB, &test_memory, &test_error));
    for (int rows = 1; rows < 40; rows += 3)
        for (int layer = 0; layer < 2; layer++) {
            const integral_operator *op = layer ? &l.double_layer : &l.single_layer;
            int columns = 40 - rows;
            patch x, y;
            SUCCEEDS(patch_gather(&x, op->columns, all, rows, &test_memory) &&
                     patch_gather(&y, op->columns, all + rows, columns, &test_memory));
            double *block = zeros(400), *mirrored = zeros(400);
            op->blocks(&x, &y, block, mirrored);
            check_block(op, all, rows, all + rows, columns, block);
            check_block(op, all + rows, columns, all, rows, mirrored);
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(block_product_matches_loops), TEST(rules_integrate_polynomials),
        TEST(single_layer_sums_to_the_closed_form), TEST(double_layer_of_one_is_minus_a_half),
        TEST(fused_blocks_match_the_kernel)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
