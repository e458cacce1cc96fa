/* Headers that are lists, such as Accept and Prefer. */
#pragma once

#include <microhttpd.h>
#include <stdbool.h>

/* Whether any header of this name lists the item, other than with the weight q=0. */
bool header_lists(struct MHD_Connection *connection, const char *name, const char *item);
