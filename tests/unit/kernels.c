#include "server/algebra/block.h"
#include "server/algebra/packing.h"
#include "server/algebra/simd.h"
#include "server/geometry/builtin.h"
#include "server/geometry/mesh.h"
#include "server/kernels/fractional/edge_block.h"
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
            SUCCEEDS(mesh_subdivide(&m, parts, &test_memory, &test_error) &&
                     laplace_create(&l, &m, NULL, 100, BOTH_LAYERS, &TEST_JOB, &test_memory,
                                    &test_error));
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
        SUCCEEDS(
            laplace_create(&l, &m, NULL, 5, BOTH_LAYERS, &TEST_JOB, &test_memory, &test_error));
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
             laplace_create(&l, &m, NULL, 2, BOTH_LAYERS, &TEST_JOB, &test_memory, &test_error));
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

enum { GRID_SIDE = 7, GRID_VERTICES = GRID_SIDE * GRID_SIDE };

/* By a fine Gauss rule, for edges that are well apart. */
static double plain_edge_integral(const vec3 ab[2], const vec3 cd[2], double power) {
    const line_rule rule = gauss_rule(8, 1);
    double sum = 0;
    for (int i = 0; i < rule.count; i++)
        for (int j = 0; j < rule.count; j++)
            sum += rule.weight[i] * rule.weight[j] *
                   pow(vec3_distance(vec3_mix(ab[0], ab[1], rule.at[i]),
                                     vec3_mix(cd[0], cd[1], rule.at[j])),
                       power);
    return sum * vec3_distance(ab[0], ab[1]) * vec3_distance(cd[0], cd[1]);
}

static void check_edge_block(const vec3 *vertices, double power) {
    edge_integrator e;
    edge_set set = {.vertices = vertices};
    for (int32_t v = 0; v < GRID_VERTICES - GRID_SIDE; v++)
        for (int k = 0; k < 3 && (v + 1) % GRID_SIDE; k++)
            edge_set_add(&set, v, v + (int32_t[]){1, GRID_SIDE, GRID_SIDE + 1}[k]);
    assert_true(edge_integrator_create(&e, power, &test_memory));
    const double *block = edge_block_create(&e, &set, &set, &test_memory);
    assert_non_null(block);
    const vec3 *points = BUFFER_ITEMS(&set.points, vec3);
    const int32_t *ends = BUFFER_ITEMS(&set.pairs, int32_t), count = set.edges.count;
    for (int32_t k = 0; k < count * count; k++) {
        const int32_t *own = ends + 2 * (k % count), *other = ends + 2 * (k / count);
        const vec3 ab[2] = {points[own[0]], points[own[1]]},
                   cd[2] = {points[other[0]], points[other[1]]};
        double lengths = vec3_distance(ab[0], ab[1]) + vec3_distance(cd[0], cd[1]), expected;
        if (vec3_distance(ab[0], cd[0]) > 2 * lengths)
            expected = plain_edge_integral(ab, cd, power);
        else
            segment_pair_integral(&e, ab, cd, &expected);
        /* Nearly parallel lines cost half the digits of the terms that cancel. */
        BELOW(fabs(block[k] - expected),
              5e-7 * pow(lengths + vec3_distance(ab[0], cd[0]), 2 + power));
    }
    edge_set_release(&set);
}

/* On a turned grid, square or thin, whose lines are parallel exactly, nearly or not at all. */
static void edge_blocks_match_single_pairs(void **state) {
    (void)state;
    static const double jitters[] = {0, 1e-12, 1e-9, 1e-6, 0.1}, powers[] = {-0.98, -0.5, 1.5};
    const double *noise = random_numbers(2 * GRID_VERTICES);
    for (size_t k = 0; k < 2 * COUNT_OF(jitters) * COUNT_OF(powers); k++) {
        const double width = k % 2 ? 0.01 : 1, jitter = jitters[k / 2 % COUNT_OF(jitters)];
        vec3 vertices[GRID_VERTICES];
        for (int v = 0; v < GRID_VERTICES; v++) {
            const int row = v / GRID_SIDE;
            double x = width * (v % GRID_SIDE + jitter * noise[2 * v]),
                   y = row + jitter * noise[2 * v + 1];
            vertices[v] = (vec3){0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y, 0};
        }
        check_edge_block(vertices, powers[k / 2 / COUNT_OF(jitters)]);
    }
}

static void vector_atan2_matches_the_c_library(void **state) {
    (void)state;
    for (int degree = -180; degree <= 180; degree++) {
        const double x = 1e-3 * cos(degree * M_PI / 180), y = 1e-3 * sin(degree * M_PI / 180);
        BELOW(fabs(vec_atan2(vec_all(y), vec_all(x))[0] - atan2(y, x)), 1e-15);
        const double slight = atan2(1e-9 * y, x);
        BELOW(fabs(vec_atan2(vec_all(1e-9 * y), vec_all(x))[1] - slight),
              1e-15 * fabs(slight) + 1e-300);
    }
}

static void packed_numbers_come_back(void **state) {
    (void)state;
    enum { MOST = 21 };
    for (int count = 1; count <= MOST; count++)
        for (packing how = PACKED_FLOATS; how <= PACKED_SHORTS; how++) {
            const double largest = count == 2 ? 0 : pow(10, count - 10);
            double given[MOST], found[MOST];
            for (int i = 0; i < count; i++)
                given[i] = -largest * cos(i);
            float *packed = malloc(packed_bytes(how, count));
            pack_numbers(how, given, count, packed);
            const int first = count / 3;
            unpack_numbers(how, packed, first, count - first, found);
            const double resolution = how == PACKED_SHORTS ? SHORTS_RESOLUTION : 0x1p-24;
            for (int i = first; i < count; i++)
                BELOW(fabs(found[i - first] - given[i]), 1.01 * resolution * largest + 1e-300);
            free(packed);
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(block_product_matches_loops),          TEST(rules_integrate_polynomials),
        TEST(single_layer_sums_to_the_closed_form), TEST(double_layer_of_one_is_minus_a_half),
        TEST(fused_blocks_match_the_kernel),        TEST(edge_blocks_match_single_pairs),
        TEST(vector_atan2_matches_the_c_library),   TEST(packed_numbers_come_back)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
