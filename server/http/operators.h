/* The routes that work with operators. */
#pragma once

#include "server/http/exchange.h"

exchange_step create_operator, list_operators, describe_operator, delete_operator;
exchange_step call_operator, bind_partners;

/* Each sets `entry`, from `id` or from `asked`, or responds why it cannot. */
bool exchange_find_operator(exchange *x);
bool exchange_submit_operator(exchange *x);
