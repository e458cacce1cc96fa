/* The listening socket. */
#pragma once

#include "common/error.h"

typedef struct {
    int socket;
    bool loopback;
    char unix_path[108]; /* or empty */
    bool owns_folder;    /* of that socket */
    char address[128];   /* HOST:PORT, with the port that was given out, or unix:PATH */
} listener;

/* `address` is HOST:PORT or unix:PATH. Without a PATH, the socket gets a folder of its own. Other
 * addresses than loopback are refused unless `may_be_public`. */
bool listener_open(listener *l, const char *address, bool may_be_public, error *err);
void listener_close(listener *l);

/* Whether `host`, without brackets or port, is an IP address, and whether a loopback one. */
bool host_is_numeric(const char *host, bool *loopback);
