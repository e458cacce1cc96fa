#include <string.h>

#include "server/kernels/laplace/laplace.h"
#include "tests/support/built.h"
#include "tests/support/checks.h"
#include "tests/support/dense.h"

static double potential_at(vec3 point) {
    double sum = 0;
    for (int atom = 0; atom < 12; atom++)
        sum +=
            benzene_charge(atom) * BOHR_IN_ANGSTROM / vec3_distance(point, benzene_position(atom));
    return sum;
}

/* With no compression, and closed forms out to three times the usual distance. */
static double dense_energy(const mesh *m, array *potential) {
    const double epsilon = 78.39;
    laplace_operators l;
    SUCCEEDS(laplace_create(&l, m, NULL, 12, BOTH_LAYERS, &TEST_JOB, &test_memory, &test_error));
    size_t n = (size_t)m->triangle_count;
    double *load = zeros(n), *x = zeros(n), energy = 0;
    *potential = (array){1, {3 * n}, zeros(3 * n)};
    for (size_t i = 0; i < 3 * n; i++) {
        potential->data[i] = potential_at(l.charges.points[i]);
        x[i / 3] = load[i / 3] += l.charges.weights.value[i] * potential->data[i];
    }
    pool matrices = {0};
    double *a = dense_matrix(&l.double_layer, &TEST_JOB, &matrices);
    SUCCEEDS(a);
    for (size_t i = 0; i < n * n; i++)
        a[i] = (1 - epsilon) * a[i] + (i % (n + 1) == 0 ? (1 + epsilon) / 2 : 0);
    SUCCEEDS(dense_lu_solve(a, (int)n, x));
    pool_release(&matrices);
    for (size_t i = 0; i < n; i++)
        x[i] -= load[i];
    double *v = dense_matrix(&l.single_layer, &TEST_JOB, &matrices);
    SUCCEEDS(v && dense_cholesky_solve(v, (int)n, 1, x));
    pool_release(&matrices);
    for (size_t i = 0; i < n; i++)
        energy += x[i] * load[i] / (8 * M_PI * BOHR_IN_ANGSTROM);
    return energy;
}

static void compression_keeps_the_energy(void **state) {
    (void)state;
    static const char *const levels[] = {"fast", "normal", "high"};
    static const double bounds[] = {1e-3, 1e-4, 1e-5};
    double exact = 0;
    array potential;
    for (int level = 0; level < 3; level++) {
        built_operator b;
        reply r;
        SUCCEEDS(built_create(&b, benzene_request(5800, "iefpcm", levels[level]), &TEST_JOB,
                              &test_error));
        if (level == 0)
            exact = dense_energy(&b.instance.mesh, &potential);
        SUCCEEDS(built_call(&b, model_operation(b.plan.model, "solve"), "{}", &potential, &TEST_JOB,
                            &r, &test_error));
        assert_string_equal(r.arrays[1].name, "energy");
        double difference = fabs(r.arrays[1].values.data[0] / exact - 1);
        print_message("%s: energy differs from the dense one by %.1e\n", levels[level], difference);
        BELOW(difference, bounds[level]);
        reply_release(&r);
        built_release(&b);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {TEST(compression_keeps_the_energy)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
