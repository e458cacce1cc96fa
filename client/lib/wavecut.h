/* libwavecut: the C client of the wavecut daemon. client/README.md is the guide.
 *
 * No function exits or prints. Each returns a status, and wavecut_error then says what went wrong
 * and what to do. A client and its operators serve one thread at a time; after a fork, each
 * process gets a connection of its own. Arrays are in C order.
 * Text and arrays that a call returns belong to the client, and last until its next call.
 *
 * A call survives a daemon that restarts, is busy or has evicted the operator: it waits, creates
 * the operator again and goes on. */
#ifndef WAVECUT_H
#define WAVECUT_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef struct wavecut_client wavecut_client;
typedef struct wavecut_operator wavecut_operator;

typedef enum {
    WAVECUT_OK = 0,
    WAVECUT_BAD_INPUT = 1, /* an argument, or a request that the daemon refused */
    WAVECUT_UNREACHABLE = 2,
    WAVECUT_UNAUTHORIZED = 3,
    WAVECUT_NOT_FOUND = 4,
    WAVECUT_TIMED_OUT = 5, /* also a daemon that stayed busy */
    WAVECUT_CANCELLED = 6,
    WAVECUT_FAILED = 7
} wavecut_status;

const char *wavecut_version(void);

/* `server` is http://HOST:PORT, https://HOST:PORT or unix:PATH. NULL or "" takes WAVECUT_SERVER,
 * and without that starts a private daemon, which ends with the client. NULL or "" for `token`
 * takes WAVECUT_TOKEN, or the contents of the file WAVECUT_TOKEN_FILE.
 *
 * `*client` is set even on failure, for wavecut_error; always disconnect it. */
wavecut_status wavecut_connect(const char *server, const char *token, wavecut_client **client);

/* Release its operators first. */
void wavecut_disconnect(wavecut_client *client);

/* Of the last call. Never NULL. Warnings are one per line. */
const char *wavecut_error(const wavecut_client *client);
const char *wavecut_warnings(const wavecut_client *client);
/* The request fields that the error or the warnings name, with a space after each. A program can
 * put its own options in their place. */
const char *wavecut_named_fields(const wavecut_client *client);

/* `request` limits one request, a build included (3600; 0 is no limit). `retry` is how long to keep
 * trying a daemon that is busy or gone (60). Both are seconds. */
void wavecut_set_timeouts(wavecut_client *client, double request, double retry);

/* Called several times a second while an operator is built. Returning nonzero cancels the build. */
typedef int wavecut_progress(void *context, const char *phase, double fraction);
void wavecut_set_progress(wavecut_client *client, wavecut_progress *callback, void *context);

/* Builds or finds the operator of a request, the JSON body of POST /v1/operators. */
wavecut_status wavecut_create(wavecut_client *client, const char *request, wavecut_operator **op);

/* The same for PCM on a molecule. `positions` (atoms x 3) and `radii` are in `units`, "bohr" or
 * "angstrom". `options` is NULL or more of the request: {"method": "cpcm", "geometry": {"probe":
 * 0}}. If they name a solvent, `epsilon` is not used; INFINITY is a conductor. `radii` may be NULL
 * if they give the elements, as a preset needs. */
wavecut_status wavecut_create_pcm(wavecut_client *client, size_t atoms, const double *positions,
                                  const double *radii, const char *units, double epsilon,
                                  const char *options, wavecut_operator **op);

/* The same on the mesh of the `reference` positions (atoms x 3), carried to `positions`, so that
 * the energy is smooth in them. When wavecut_distortion passes 1, or this is refused, take the
 * positions as the new reference. */
wavecut_status wavecut_create_pcm_carried(wavecut_client *client, size_t atoms,
                                          const double *positions, const double *reference,
                                          const double *radii, const char *units, double epsilon,
                                          const char *options, wavecut_operator **op);

/* An operator that exists already. It cannot be created again if the daemon loses it. */
wavecut_status wavecut_open(wavecut_client *client, const char *id, wavecut_operator **op);

/* Frees the handle. The operator stays in the daemon's store. */
void wavecut_release(wavecut_operator *op);

/* These last as long as the operator. */
const char *wavecut_id(const wavecut_operator *op);
const char *wavecut_descriptor(const wavecut_operator *op); /* JSON */
int wavecut_was_cached(const wavecut_operator *op);
size_t wavecut_point_count(const wavecut_operator *op); /* the length of its vectors */
size_t wavecut_dimension(const wavecut_operator *op);   /* coordinates per point */
double wavecut_distortion(const wavecut_operator *op);  /* of a carried mesh; otherwise 0 */

/* Fills whichever are not NULL: `points` (length x dimension), `weights` (length), and for PCM
 * `normals` (length x 3). */
wavecut_status wavecut_points(wavecut_operator *op, size_t length, double *points, double *weights,
                              double *normals);

/* For each of `batch` vectors of `length` values: charges from a potential (PCM), the solution for
 * a source (fractional), or the inverse covariance applied (field). */
wavecut_status wavecut_solve(wavecut_operator *op, size_t batch, size_t length, const double *input,
                             double *output);

/* wavecut_solve, and each energy in hartree: half of charges . potential. */
wavecut_status wavecut_pcm_solve(wavecut_operator *op, size_t batch, size_t length,
                                 const double *potential, double *charges, double *energies);

/* The cavity's share of the nuclear gradient, in hartree per bohr whatever the operator's units:
 * the change of the energy as the cavity follows each atom, while the solute's charge stays put.
 * `field` (length x 3) is the solute's electric field at the points, and `gradient` is atoms x 3.
 * The host adds the gradient of its own interaction with `charges`, taken as fixed point charges.
 * `charges` and `energy` may be NULL. */
wavecut_status wavecut_pcm_gradient(wavecut_operator *op, size_t length, const double *potential,
                                    const double *field, size_t atoms, double *gradient,
                                    double *charges, double *energy);

/* The potential of the surface `charges`, in atomic units, at `count` positions (count x 3, in the
 * operator's units). */
wavecut_status wavecut_reaction_potential(wavecut_operator *op, size_t length,
                                          const double *charges, size_t count,
                                          const double *positions, double *potential);

/* Samples `first` to `first + count - 1` of a seed, `length` values each. */
wavecut_status wavecut_sample(wavecut_operator *op, int64_t seed, int64_t first, size_t count,
                              size_t length, double *values);

/* The rest of the API. `route` follows the operator's address, and may have a query: "solve",
 * "points?array=weights". With a `body`, an `input` or both it is a POST, otherwise a GET. */
typedef struct {
    int rank;
    size_t shape[3];
    const double *data;
} wavecut_array;

wavecut_status wavecut_call(wavecut_operator *op, const char *route, const char *body,
                            const char **reply);
wavecut_status wavecut_call_array(wavecut_operator *op, const char *route, const char *body,
                                  const wavecut_array *input, wavecut_array *output);

/* Hands a reply of any size to `sink` as it arrives; a nonzero result cancels. `accept` is a media
 * type, or NULL. */
typedef int wavecut_sink(void *context, const char *bytes, size_t size);
wavecut_status wavecut_call_stream(wavecut_operator *op, const char *route, const char *body,
                                   const char *accept, wavecut_sink *sink, void *context);

/* Any request, such as ("GET", "/v1/operators"). `body` and `reply` may be NULL. */
wavecut_status wavecut_request(wavecut_client *client, const char *method, const char *path,
                               const char *body, const char **reply);

/* For bindings that check their own arguments: makes `reason` the error, and is WAVECUT_BAD_INPUT.
 */
wavecut_status wavecut_refuse(wavecut_operator *op, const char *reason);
wavecut_status wavecut_client_refuse(wavecut_client *client, const char *reason);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
