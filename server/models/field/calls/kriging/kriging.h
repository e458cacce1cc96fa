/* Kriging. With the covariance C, the choice P of the observed unknowns and the variances R of the
 * errors, values r at the observations predict the field
 *   C P' K^-1 r + D W' r,    K = P C P' + R.
 * The second term is the trend's. For its functions F, scaled so that (P F)' K^-1 P F = I, the
 * coefficients are W' r with W = K^-1 P F, and D = F - C P' W is what kriging leaves of them.
 *
 * Samples need the C that they really have. Its K is factored if that is quick, or else solved by
 * conjugate gradients, with the factor of the kernel's K. On a grid, C is close enough to the
 * kernel for that to stand in. */
#pragma once

#include "server/models/field/calls/kriging/observed.h"
#include "server/wavelet/kernel_sum.h"

typedef struct {
    const field_state *f;
    observations o;
    int32_t size;     /* unknowns: the field's, and those that the observations add */
    sites s;          /* only if the kernel or a trend is used */
    bool by_kernel;   /* C is the kernel itself */
    kernel_sum *fast; /* for that, unless sums over all pairs are quick */
    bool iterates;    /* the factor is not quite that of K */
    double ridge;     /* stands in on K's diagonal for what C leaves out */
    cached_factor *factor;
    trend t; /* D at the unknowns, and W at the observations */
} kriging;

/* Of the variance: how far a sample between a grid's nodes may be from the kernel. */
#define BETWEEN_NODES_ERROR 1e-7

typedef enum { FOR_SAMPLES, FOR_ESTIMATES } kriging_purpose;

/* For the call's "condition". `mean` has a value per point. It must not be moved. It lives in the
 * call's pool, but the caller releases `factor`, even on failure. */
bool kriging_create(kriging *k, const instance *op, const call *c, const double *mean,
                    kriging_purpose purpose);

/* The least width for the functions below. A column's result does not depend on the others. */
int kriging_least_width(const kriging *k);

/* r = K^-1 r, on a row of `width` numbers per observation. */
bool kriging_weights(const kriging *k, double *r, int width, const job *work, error *err);

/* Adds the prediction from `r` to the rows of the unknowns, and leaves K^-1 r in `r`. */
bool kriging_predict(const kriging *k, double *r, double *x, int width, const job *work,
                     error *err);

/* r = y - P x - e, whose prediction conditions the samples x. `noise` has a standard normal row per
 * observation for the errors e, or is NULL. */
void kriging_misfit(const kriging *k, const double *x, const double *noise, double *r, int width);

/* As sites_across from the observations, with the nugget. */
bool kriging_across(const kriging *k, const int32_t *unknowns, int count, double *out);

/* For some unknowns: the weights that the factor gives, a row per observation, and the variance of
 * their error without a trend. A compressed factor's own error enters that only by its square. */
bool kriging_probe(const kriging *k, const int32_t *unknowns, int count, double *weights,
                   double *variance, const job *work, error *err);

/* Sets the exactly observed unknowns to their values. Returns the largest change. */
double kriging_pin(const kriging *k, double *x, int width);

/* Adds "residuals" and "residual_variance", in the request's order. It reads "groups". */
bool cross_validate(const kriging *k, const call *c, reply *out);

/* With the trend's share. `k` must be FOR_ESTIMATES. */
bool kriging_variance(const kriging *k, double *variance, const job *work, error *err);

/* The variance of each observation given all others, with its error and without a trend. */
bool kriging_variance_left_out(const kriging *k, double *variance, const job *work, error *err);
