/* Arrays of doubles as JSON lists. Each is NULL without data or memory, or if a number is not
 * finite. */
#pragma once

#include <jansson.h>

json_t *json_numbers(const double *values, size_t count);
json_t *json_rows(const double *values, size_t rows, size_t columns);
