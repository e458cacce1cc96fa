#include "server/geometry/builtin.h"
#include "server/kernels/laplace/laplace.h"
#include "server/wavelet/assembly/estimates.h"
#include "server/wavelet/compress.h"
#include "server/wavelet/transform.h"
#include "tests/support/checks.h"
#include "tests/support/dense.h"

static mesh ellipsoid(int elements) {
    mesh m;
    SUCCEEDS(sphere_create(elements, &m, &TEST_JOB, &test_memory, &test_error));
    for (int32_t v = 0; v < m.vertex_count; v++)
        m.vertices[v].x *= 2.5;
    return m;
}

static void transform_is_orthogonal_and_moments_vanish(void **state) {
    (void)state;
    for (int elements = 8; elements < 3000; elements *= 7)
        for (int moments = 1; moments <= 5; moments++) {
            mesh m = ellipsoid(elements);
            quadrature q;
            wavelet_space s;
            SUCCEEDS(
                quadrature_of_triangles(&q, &m, &TRIANGLE_DEGREE_5, &test_memory, &test_error) &&
                wavelet_space_create(&s, &q, moments, false, &TEST_JOB, &test_memory, &test_error));
            size_t n = (size_t)m.triangle_count;
            double *x = random_numbers(2 * n), *w = zeros(2 * n), *back = zeros(2 * n), lost = 0;
            for (size_t t = 0; t < n; t++) { /* the second column is a polynomial */
                x[2 * t + 1] = 0;
                for (size_t i = 7 * t; i < 7 * t + 7; i++)
                    x[2 * t + 1] +=
                        q.weights.value[i] *
                        pow(0.3 + vec3_dot(q.points[i], (vec3){0.2, -0.5, 0.7}), moments - 1);
            }
            SUCCEEDS(wavelet_analyse(&s.basis, x, w, 2) &&
                     wavelet_synthesise(&s.basis, w, back, 2));
            BELOW(largest_difference(x, back, 2 * n), 1e-13);
            for (size_t i = 0; i < 2 * n; i++)
                lost += square(x[i]) - square(w[i]);
            BELOW(fabs(lost), 1e-10);
            for (size_t i = (size_t)(moments * (moments + 1) * (moments + 2) / 6); i < n; i++)
                BELOW(fabs(w[2 * i + 1]), 1e-9);
        }
}

/* T A T', by rows. */
static double *in_wavelets(const wavelet_basis *basis, double *a) {
    size_t n = (size_t)basis->count;
    double *half = zeros(n * n);
    for (int pass = 0; pass < 2; pass++) {
        SUCCEEDS(wavelet_analyse(basis, a, half, (int)n));
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < n; j++)
                a[i * n + j] = half[j * n + i];
    }
    return a;
}

/* No entry, kept or dropped, may be far from the dense matrix on the scale of its threshold. */
static void check_compression(const wavelet_space *s, const integral_operator *op,
                              compression how) {
    size_t n = (size_t)s->basis.count;
    sparse a;
    SUCCEEDS(compress_operator(s, op, &how, &a, NULL, &TEST_JOB, (double[]){0, 1}, &test_memory,
                               &test_error));
    double *dense = in_wavelets(&s->basis, dense_matrix(op, &TEST_JOB, &test_memory)),
           *scale = zeros(n);
    for (size_t i = 0; i < n; i++)
        scale[i] = sqrt(how.threshold * fabs(dense[i * n + i] + how.shift)) *
                   pow(level_weight(s->support[i]), how.level_power);
    for (size_t j = 0; j < n; j++)
        for (int64_t at = a.start[j]; at < a.start[j + 1]; at++)
            dense[(size_t)a.row[at] * n + j] -= a.value[at];
    double worst = 0;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < (a.symmetric ? i + 1 : n); j++)
            worst = fmax(worst, fabs(dense[i * n + j]) / (scale[i] * scale[j]));
    BELOW(worst, 2);
    BELOW(sparse_entries_per_row(&a), (double)n / 5);
}

static void compressed_entries_match_the_dense_transform(void **state) {
    (void)state;
    mesh m = ellipsoid(1600);
    laplace_operators l;
    SUCCEEDS(laplace_create(&l, &m, NULL, 3.5, BOTH_LAYERS, &TEST_JOB, &test_memory, &test_error));
    for (int moments = 1; moments <= 4; moments++) {
        wavelet_space s;
        SUCCEEDS(wavelet_space_create(&s, &l.charges, moments, true, &TEST_JOB, &test_memory,
                                      &test_error));
        check_compression(
            &s, &l.single_layer,
            (compression){2e-2, 1.5, .separation = USUAL_SEPARATION, .interpolation = 1e-3, 1.5});
        check_compression(&s, &l.double_layer,
                          (compression){1e-2, 1.5, -0.5, .separation = USUAL_SEPARATION,
                                        .interpolation = 1e-3, 1.5});
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {TEST(transform_is_orthogonal_and_moments_vanish),
                                       TEST(compressed_entries_match_the_dense_transform)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
