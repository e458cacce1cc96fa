/* Who is at the other end of a connection on this machine. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* For a Unix socket or TCP. False if the kernel does not tell. */
bool peer_user(int connection, uid_t *user);
