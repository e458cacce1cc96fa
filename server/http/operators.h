/* The routes that create, list, describe and delete operators. */
#pragma once

#include "server/http/exchange.h"

exchange_step create_operator, list_operators, describe_operator, delete_operator;

/* Sets `entry` from `id`, or responds that there is none. */
bool exchange_find_operator(exchange *x);
