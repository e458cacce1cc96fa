#include "server/kernels/laplace/multipoles.h"
#include "tests/support/checks.h"

/* Half on a sphere, and half in a small clump beside it. */
static point_set scatter(int count) {
    point_set set;
    SUCCEEDS(point_set_allocate(&set, count, true, &test_memory));
    for (int i = 0; i < count; i++) {
        vec3 p = {random_number(), random_number(), random_number()};
        vec3 normal = vec3_unit((vec3){random_number(), random_number(), random_number()});
        point_set_put(&set, i, i % 2 ? vec3_unit(p) : vec3_step((vec3){1.2, 0, 0}, 0.1, p));
        for (int axis = 0; axis < 3; axis++)
            set.normal[axis][i] = vec3_axis(normal, axis);
    }
    return set;
}

static vec3 normal_at(const point_set *set, int i) {
    return (vec3){set->normal[0][i], set->normal[1][i], set->normal[2][i]};
}

/* Against plain loops at some targets, relative to the sum of the terms' sizes. */
static void compare(const point_set *sources, const point_set *targets, bool dipoles) {
    const double *strengths = random_numbers((size_t)sources->count);
    size_t count = (size_t)targets->count;
    point_fields f = {zeros(count), (vec3 *)zeros(3 * count),
                      dipoles ? NULL : (vec3 *)zeros(3 * count), NULL};
    fast_sum sum;
    SUCCEEDS(fast_sum_create(&sum, sources, targets, &TEST_JOB, &test_memory, &test_error) &&
             fast_sum_apply(&sum, strengths, dipoles, f, &TEST_JOB, &test_error));
    assert_int_equal(sum.targets.order != NULL, targets->count > 1000);
    for (int i = 0; i < targets->count; i += 37) {
        double potential = 0, sizes[3] = {0};
        vec3 gradient = {0, 0, 0}, slope_gradient = {0, 0, 0};
        for (int j = 0; j < sources->count; j++) {
            vec3 d = vec3_sub(point_set_at(targets, i), point_set_at(sources, j)),
                 n = normal_at(dipoles ? sources : targets, dipoles ? j : i);
            double r = vec3_norm(d), q = strengths[j];
            if (r == 0)
                continue;
            vec3 second =
                vec3_step(vec3_scale(n, -q / pow(r, 3)), 3 * q * vec3_dot(n, d) / pow(r, 5), d);
            potential += dipoles ? q * vec3_dot(n, d) / pow(r, 3) : q / r;
            gradient =
                dipoles ? vec3_sub(gradient, second) : vec3_step(gradient, -q / pow(r, 3), d);
            slope_gradient = vec3_add(slope_gradient, second);
            for (int order = 0; order < 3; order++)
                sizes[order] += fabs(q) / pow(r, order + 1);
        }
        BELOW(fabs(f.potential[i] - potential) / sizes[dipoles], 1e-7);
        BELOW(vec3_distance(f.gradient[i], gradient) / sizes[1 + dipoles], 1e-6);
        BELOW(dipoles ? 0 : vec3_distance(f.slope_gradient[i], slope_gradient) / sizes[2], 1e-6);
    }
}

static void sums_match_plain_loops(void **state) {
    (void)state;
    point_set many = scatter(6001), others = scatter(3500), few = scatter(45);
    for (int dipoles = 0; dipoles < 2; dipoles++) {
        compare(&many, &many, dipoles);
        compare(&others, &many, dipoles);
        compare(&many, &few, dipoles);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {TEST(sums_match_plain_loops)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
