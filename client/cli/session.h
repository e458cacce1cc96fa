/* One run of a command: its arguments, its connection and its operator. */
#pragma once

#include <stdio.h>

#include "client/cli/arguments.h"
#include "client/cli/input/surface.h"
#include "client/lib/wavecut.h"
#include "common/array.h"
#include "common/job.h"
#include "common/pool.h"

struct session {
    arguments arguments;
    job notes; /* its warnings are printed */
    wavecut_client *client;
    wavecut_operator *op;
    json_t *descriptor;
    const solid *solids; /* of a mesh that was read with --volume */
    size_t solid_count;
    double build_seconds;
    bool interrupted;
    const char *warned; /* the daemon's last warnings */
    pool memory;
    error err;
};

extern const option CONNECTION_OPTIONS[], GENERAL_OPTIONS[], OPERATOR_OPTIONS[];

void session_begin(session *s);
void session_end(session *s);

bool session_connect(session *s);

/* Turns the status of a library call into `err`, and prints that call's warnings. */
bool session_check(session *s, wavecut_status status);

/* Creates the operator of the REQUEST and GEOMETRY values, with a progress bar on a terminal.
 * Ctrl-C cancels the build. */
bool session_create(session *s, const char *model);
bool session_open(session *s, const char *id);

/* Posts the CALL values to a route, or for `post` false gets it. The array lives in `memory`. */
bool session_fetch(session *s, const char *route, bool post, array *out);
/* The same for a JSON reply, which is a new reference; NULL on failure. */
json_t *session_call(session *s, const char *route);
/* The same, copying the reply to a stream as it comes. `accept` may be NULL. */
bool session_copy_reply(session *s, const char *route, bool post, const char *accept, FILE *to);

/* Takes the reference to `value`. */
bool session_set(session *s, target where, const char *name, json_t *value);
/* Sets it unless the user has. */
bool session_default(session *s, target where, const char *name, json_t *value);

/* The lines that tell which operator was used and where it came from. */
void session_print_operator(const session *s);

/* Of the descriptor, by a path of names that ends with NULL. */
const json_t *descriptor_get(const json_t *descriptor, ...) __attribute__((sentinel));

/* On standard error, if that is a terminal. A NULL label clears it. */
void show_progress(const char *label, double fraction);
