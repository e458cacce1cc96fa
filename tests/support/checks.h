/* What the C tests share. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "common/job.h"
#include "common/numbers.h"
#include "common/pool.h"

/* Each test gets these afresh. */
extern pool test_memory;
extern error test_error;
extern const job TEST_JOB;

int release_test_memory(void **state);
#define TEST(function) cmocka_unit_test_teardown(function, release_test_memory)

/* abort() is never reached, but tells the analyser that a failure ends the test. */
#define CHECK(condition, ...)                                                                      \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fail_msg(__VA_ARGS__);                                                                 \
            abort();                                                                               \
        }                                                                                          \
    } while (0)
#define SUCCEEDS(call) CHECK(call, "%s failed: %s", #call, test_error.detail)

void check_below(double value, double bound, const char *what, const char *file, int line);
#define BELOW(value, bound) check_below(value, bound, #value, __FILE__, __LINE__)

double *zeros(size_t count);
/* Repeatable, and uniform in (-1, 1). */
double random_number(void);
double *random_numbers(size_t count);
double largest_difference(const double *a, const double *b, size_t count);
