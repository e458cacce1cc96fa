/* A daemon for one client: on a free loopback port, with a random token, on the user's store. It
 * stops when its standard input closes, so it cannot outlive this process. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

typedef struct {
    pid_t pid; /* 0 while none runs */
    pid_t owner;
    int lifeline;
    char address[128], token[33];
} private_daemon;

bool private_daemon_start(private_daemon *d, error *err);
void private_daemon_stop(private_daemon *d);
