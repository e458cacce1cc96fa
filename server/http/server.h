/* The HTTP server: libmicrohttpd, driven by the libuv loop. */
#pragma once

#include "server/http/state.h"

/* The loop runs until the server has stopped. */
bool http_server_start(http_server *h, service *s, listener *l, const http_options *options,
                       error *err);

/* Stops accepting, lets the requests under way finish, and stops. A second call hurries. */
void http_server_drain(http_server *h);
