/* Sauter and Schwab's rules for a pair of triangles that share one, two or three corners, listed
 * first and in the same order. In their coordinates a kernel of the distance is smooth. */
#pragma once

#include "server/kernels/covariance/sum.h"

/* Padded to whole vectors. `at[side][k]` is the weight of corner k + 1. */
typedef struct {
    int count;
    double *at[2][2], *weight;
} pair_rule;

/* `order` Gauss points along each of the four directions. False when out of memory. */
bool pair_rule_create(pair_rule *rule, int shared, int order, pool *memory);

/* mean[3 i + j] is the mean over both triangles of hat i on `a`, times hat j on `b`, times the
 * kernel. `scratch` holds four numbers for each point of the rule. */
void pair_rule_apply(const pair_rule *rule, const covariance_sum *k, const vec3 a[3],
                     const vec3 b[3], double *scratch, double mean[9]);
