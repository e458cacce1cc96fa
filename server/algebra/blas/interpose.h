/* Functions of the daemon that take the place of a library's. */
#pragma once

/* Marks a function that shared libraries are to call in place of the one they were built against.
 */
#define FOR_LIBRARIES __attribute__((visibility("default")))
