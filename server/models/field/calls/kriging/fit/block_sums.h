/* The sums over blocks that the likelihood and its derivatives are made of. Z is the values and the
 * trend's functions, W = K^-1 Z, and D_p the derivative of K by a parameter. A block counts as its
 * members together, less those that are given. */
#pragma once

#include "server/models/field/calls/kriging/fit/blocks.h"

enum { MOST_COLUMNS_OF_Z = 1 + MOST_TREND_FUNCTIONS };

typedef struct {
    double count, log_determinant;
    double gram[MOST_COLUMNS_OF_Z][MOST_COLUMNS_OF_Z]; /* Z' W */
    /* For the free parameters, if derivatives are asked for. */
    double traces[PARAMETERS];                                       /* of K^-1 D_p */
    double slopes[PARAMETERS][MOST_COLUMNS_OF_Z][MOST_COLUMNS_OF_Z]; /* W' D_p W */
    double products[PARAMETERS][PARAMETERS]; /* (D_p w)' K^-1 D_q w, for the first column w */
} block_sums;

/* Fails with ERROR_INDEFINITE if a block's K is singular. */
bool block_sums_find(block_sums *out, const survey *s, const block_list *blocks, const guess *g,
                     bool derivatives, const job *work, error *err);
