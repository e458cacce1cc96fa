/* libmicrohttpd's callbacks: receiving a request, and queueing its reply. */
#pragma once

#include <microhttpd.h>

/* The first argument of each is the http_server. */
enum MHD_Result intake_request(void *context, struct MHD_Connection *connection, const char *path,
                               const char *method, const char *version, const char *data,
                               size_t *size, void **state);
void intake_completed(void *context, struct MHD_Connection *connection, void **state,
                      enum MHD_RequestTerminationCode why);
void intake_connection(void *context, struct MHD_Connection *connection, void **state,
                       enum MHD_ConnectionNotificationCode event);
