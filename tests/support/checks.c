#include "tests/support/checks.h"

pool test_memory;
error test_error;
const job TEST_JOB = {.threads = 2};

int release_test_memory(void **state) {
    (void)state;
    pool_release(&test_memory);
    return 0;
}

void check_below(double value, double bound, const char *what, const char *file, int line) {
    CHECK(value <= bound, "%s:%d: %s is %g, not below %g", file, line, what, value, bound);
}

double *zeros(size_t count) {
    double *values = TAKE(&test_memory, double, count);
    CHECK(values, "out of memory");
    return values;
}

double random_number(void) {
    static unsigned short state[3] = {1, 2, 3};
    return 2 * erand48(state) - 1;
}

double *random_numbers(size_t count) {
    double *values = zeros(count);
    for (size_t i = 0; i < count; i++)
        values[i] = random_number();
    return values;
}

double largest_difference(const double *a, const double *b, size_t count) {
    double largest = 0;
    for (size_t i = 0; i < count; i++)
        if (!(fabs(a[i] - b[i]) <= largest) && !isnan(largest))
            largest = fabs(a[i] - b[i]);
    return largest;
}
