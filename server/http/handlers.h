/* What libmicrohttpd and the table of routes call. */
#pragma once

#include "server/http/exchange.h"

/* The first argument of each is the http_server. */
enum MHD_Result intake_request(void *context, struct MHD_Connection *connection, const char *path,
                               const char *method, const char *version, const char *data,
                               size_t *size, void **state);
void intake_completed(void *context, struct MHD_Connection *connection, void **state,
                      enum MHD_RequestTerminationCode why);
void intake_connection(void *context, struct MHD_Connection *connection, void **state,
                       enum MHD_ConnectionNotificationCode event);

exchange_step create_operator, list_operators, describe_operator, delete_operator;
exchange_step call_operator, bind_partners;

/* Each sets `entry`, from `id` or from `asked`, or responds why it cannot. */
bool exchange_find_operator(exchange *x);
bool exchange_submit_operator(exchange *x);
