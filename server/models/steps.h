/* The steps that the models' builds share. Each adds to the construction's parts, facts and times.
 */
#pragma once

#include "server/models/model.h"
#include "server/wavelet/compress.h"

/* Smaller operators are quick anyway, so their factors keep all the digits of doubles. */
enum { LEAST_SINGLE_SIZE = 10000 };

/* Takes the reference to `value`. */
bool step_record(construction *c, const char *name, json_t *value, error *err);

bool step_record_matrix(construction *c, const char *name, double per_row, double factor_per_row,
                        error *err);

/* `points` is the length of the vectors in requests and replies. */
bool step_record_sizes(construction *c, int32_t unknowns, int32_t points, error *err);

/* Builds the mesh, or takes the donor's. `bytes_per_element` is the
 * least that the rest of the build will need, so that a hopeless one is refused here. */
bool step_mesh(construction *c, double bytes_per_element, mesh *m, error *err);

/* Makes attempts in order until one succeeds. One that fails with ERROR_INDEFINITE must leave the
 * construction as it was, and the next is made; any other failure ends the search. */
typedef bool build_attempt(void *context, size_t index, error *err);
bool step_attempts(size_t count, build_attempt *attempt, void *context, error *err);
#define TRY_NEXT(err) FAIL(err, ERROR_INDEFINITE, "no method suits this problem")

/* Takes over all the donor's sections of one owner. */
void step_inherit(construction *c, const char *owner);

/* compress_operator, timed. */
bool step_compress(construction *c, const wavelet_space *space, const integral_operator *op,
                   const compression *settings, const double progress[2], sparse *out,
                   double *scale, pool *memory, error *err);

/* Takes over a matrix with its factor and its facts. */
bool step_inherit_matrix(construction *c, const char *name, error *err);

/* Orders and factors `a`, by Cholesky if it is symmetric and otherwise by LU. Progress goes from
 * `progress[0]` to `progress[1]`. Nothing is added to the construction but times if it fails.
 * `tolerance` is as for sparse_factor. */
bool step_factor(construction *c, const char *name, const sparse *a, bool in_wavelets,
                 double tolerance, const double progress[2], error *err);

/* The same for shift I + scale `a`, which is full; see dense_factor. */
bool step_factor_densely(construction *c, const char *name, const sparse *a, double shift,
                         double scale, bool single, error *err);

/* Runs two steps at once, if there are threads for it; otherwise the second goes first, so give
 * that the larger scratch and the smaller result. Each gets a construction of its own, with the
 * parts so far, and must not warn. */
typedef bool build_step(construction *c, void *context, error *err);
bool step_side_by_side(construction *c, build_step *first, build_step *second, void *context,
                       error *err);

/* Opens the factors saved as `name`, with the matrix saved as `stored_name`. */
bool factored_matrix_view(factored_matrix *f, const char *name, const char *stored_name,
                          bool symmetric, const sections *parts, pool *memory, error *err);

/* x = X x, on rows of `width` numbers, for a symmetric X: the matrix that its factor inverts. */
void factored_matrix_multiply(const factored_matrix *f, double *x, double *scratch, int width);

/* The threads that pay within the solves of a call with this factor: two for a single vector and a
 * large truncated factor, otherwise one. */
job job_for_one_vector(const job *work, const triangular *l, size_t vectors);

/* Runs `chunk` on pieces of a batch, in parallel. */
typedef bool batch_chunk(void *context, size_t first, int count);
bool for_batch_chunks(const job *work, size_t batch, int widest, batch_chunk *chunk, void *context,
                      error *err);
