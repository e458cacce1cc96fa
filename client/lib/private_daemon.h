/* A daemon for one client: on a Unix socket in a folder of its own, on the user's store. It stops
 * when its standard input closes, so it cannot outlive this process. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

typedef struct {
    pid_t pid; /* 0 while none runs */
    pid_t owner;
    int lifeline;
    char address[128];
    /* Once the daemon has gone, anyone can make a folder of that name. So its socket is reached by
     * a path through the open folder, which only this user can write. */
    int folder;
    char socket_path[48];
} private_daemon;

bool private_daemon_start(private_daemon *d, error *err);
void private_daemon_stop(private_daemon *d);
