/* How an operator's file gets into the store. Nothing here needs a lock to be right: a builder
 * writes a file of its own, and renames it. */
#pragma once

#include "server/service/store/store.h"

/* Saves double work, where the file system locks: waits while another builder of `id` shows signs
 * of life. Returns a claim, which may be -1. */
int claim_take(const store *s, const char *id);
void claim_renew(int claim);
void claim_release(const store *s, const char *id, int claim);

/* Writes again if the store vanishes meanwhile. On a full disk it evicts, or waits for others, and
 * reports the phase "store" each time that it does. */
bool publish_operator(const store *s, const char *id, const sections *parts, const job *work,
                      error *err);

/* Removes what dead builders have left. */
void sweep_leftovers(const store *s);
