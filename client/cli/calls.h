/* Calls to the session's operator. */
#pragma once

#include "client/cli/session.h"

/* Posts the CALL values to a route, or for `post` false gets it. The array lives in `memory`. */
bool session_fetch(session *s, const char *route, bool post, array *out);
/* The same for a JSON reply, which is a new reference; NULL on failure. */
json_t *session_call(session *s, const char *route);
/* The same, copying the reply to a stream as it comes. `accept` may be NULL. */
bool session_copy_reply(session *s, const char *route, bool post, const char *accept, FILE *to);

/* Posts to a route that belongs to no operator, with a progress bar. Takes the reference to
 * `request`, and returns the reply or NULL. */
json_t *session_post(session *s, const char *path, json_t *request);
