/* One row of the table of routes. */
#pragma once

#include "common/standard.h"

typedef struct exchange exchange;
typedef void exchange_step(exchange *x);

typedef struct {
    const char *method;
    const char *pattern; /* with {id} and {name} for one segment each */
    exchange_step *handle;
    enum { NO_BODY, JSON_BODY, JSON_OR_NPY_BODY } body;
    bool needs_no_token;
} route;
