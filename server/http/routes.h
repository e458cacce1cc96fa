/* The table of routes, and those about the daemon itself. */
#pragma once

#include "server/http/exchange.h"

extern const route ROUTES[];

/* Sets `route`, `id` and `name`, or `failure`. */
void exchange_route(exchange *x, const char *method, const char *path);
