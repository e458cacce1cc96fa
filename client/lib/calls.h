/* Using an operator of any model. */
#pragma once

#include "client/lib/outcome.h"

/* Fails unless the operator has so many points. */
wavecut_status check_length(wavecut_operator *op, size_t length);

/* wavecut_call_array, copying a reply of `count` numbers to `to`. */
wavecut_status fetch_numbers(wavecut_operator *op, const char *route, const char *body,
                             const wavecut_array *input, size_t count, double *to);
