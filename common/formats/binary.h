/* Numbers as binary files hold them. */
#pragma once

#include "common/standard.h"

typedef struct {
    char kind;   /* f, i or u */
    size_t size; /* 4 or 8 for f; otherwise 1, 2, 4 or 8 */
} number_type;

double binary_number(const char *bytes, number_type type, bool big_endian);
