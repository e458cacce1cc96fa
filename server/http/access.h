/* Who may send requests. */
#pragma once

#include "server/http/exchange.h"

/* Checks the token, or without one the Host and Origin headers. */
bool exchange_is_allowed(exchange *x);
