/* The error and the warnings of a client's last call. */
#pragma once

#include "client/lib/state.h"

/* Forgets the outcome of the last call. */
void client_begin(wavecut_client *c);

wavecut_status client_fail(wavecut_client *c, wavecut_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* For a problem document, or the error in a descriptor. */
wavecut_status client_refused(wavecut_client *c, long http_status, const json_t *problem);

/* Adds those of a descriptor, or of a JSON reply. */
void client_note_warnings(wavecut_client *c, const json_t *reply);
