/* What requests can do with operators: find, create, wait for and remove them. Everything here runs
 * on the loop thread. */
#pragma once

#include "server/service/entries.h"

bool service_open(service *s, uv_loop_t *loop, const service_options *options, error *err);

/* Cancels the builds that nobody waits for; with `all`, every one. */
void service_stop(service *s, bool all);

/* Once the loop has ended. */
void service_close(service *s);

/* Each returns a held entry, or NULL. Submitting starts a build if there is no such operator, and
 * then takes over `request`; `fresh` tells. */
entry *service_find(service *s, const char *id, error *err);
entry *service_submit(service *s, const submission *asked, buffer *request, bool *fresh,
                      error *err);

/* Maps the entry if need be. May tell `w` at once. */
void entry_await(entry *e, waiter *w);
/* False if `w` was not waiting. */
bool entry_stop_waiting(entry *e, waiter *w);

/* Cancels or deletes, unless requests are waiting for it. Solves that hold the entry still finish.
 */
bool entry_remove(entry *e, error *err);

/* It does not keep the loop running. */
void supervisor_start(service *s);
