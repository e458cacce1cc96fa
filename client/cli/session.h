/* One run of a command: its arguments, its connection and its operator. */
#pragma once

#include "client/cli/arguments.h"
#include "client/cli/input/mesh/solids.h"
#include "client/lib/wavecut.h"
#include "common/array.h"
#include "common/job.h"

/* The file that a list in a request came from. */
typedef struct {
    const char *file, *noun;
    const size_t *lines; /* per item; may be NULL */
    size_t count;
} origin;

/* Of two partners, the second is the geometry. */
enum { GEOMETRY_ITEMS, CALL_ITEMS, FIRST_PARTNER_ITEMS, ITEM_KINDS };

/* Appends a message of the daemon, with options and lines in place of the `fields` that it names.
 */
typedef void explanation(const session *s, const char *text, const char *fields, buffer *out);

/* A longer job, of which a build is the part from `start` on. */
typedef struct {
    const char *label; /* NULL if there is none */
    double start, size;
} progress_share;

struct session {
    const command *command;
    origin origins[ITEM_KINDS];
    explanation *explain;
    arguments arguments;
    job notes; /* its warnings are printed */
    wavecut_client *client;
    wavecut_operator *op;
    json_t *descriptor;
    const solid *solids; /* of a mesh that was read with --volume */
    size_t solid_count;
    const char *crs; /* of the map: the first coordinate system that an input names; or NULL */
    bool *missing;   /* per point, where a raster has no data; or NULL */
    double build_seconds;
    const char *output; /* the -o file whose turn it is */
    /* Where several outputs need one reply, it is fetched once, as JSON. */
    bool keeps_reply;
    json_t *kept_reply;
    const char *kept_route;
    progress_share outer_progress;
    bool interrupted;
    const char *warned; /* the daemon's last warnings */
    pool memory;
    error err;
};

extern const option CONNECTION_OPTIONS[], GENERAL_OPTIONS[], OPERATOR_OPTIONS[];

void session_begin(session *s, explanation *explain);
void session_end(session *s);

bool session_connect(session *s);

/* Turns the status of a library call into `err`, and prints that call's warnings. */
bool session_check(session *s, wavecut_status status);

/* Creates the operator of the REQUEST and GEOMETRY values, with a progress bar on a terminal.
 * Ctrl-C cancels the build. */
bool session_create(session *s, const char *model);
bool session_open(session *s, const char *id);

/* As JSON, in the session's pool; NULL on failure. */
const char *session_text(session *s, target where);

/* NULL if it is not set. */
#define session_get(s, where, name) json_object_get((s)->arguments.values[where], name)
/* Takes the reference to `value`. */
bool session_set(session *s, target where, const char *name, json_t *value);
/* Sets it unless the user has. */
bool session_default(session *s, target where, const char *name, json_t *value);

/* The lines that tell which operator was used and where it came from. */
void session_print_operator(const session *s);

/* Of the descriptor, by a path of names that ends with NULL. */
const json_t *descriptor_get(const json_t *descriptor, ...) __attribute__((sentinel));

/* A warning for each line; all end in a newline. */
void session_warn(session *s, const char *lines, const char *fields);

/* On standard error, if that is a terminal. A NULL label clears it. */
void show_progress(const char *label, double fraction);
