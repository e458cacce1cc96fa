/* Integrals of a kernel with a cusp over triangles that touch. */
#pragma once

#include "server/kernels/averages.h"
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

/* Appends to `chunks`, one buffer for each TRIANGLES_PER_CHUNK triangles, the sparse_entry values
 * that the rule misses between triangles that touch, where the kernel has its cusp. */
enum { TRIANGLES_PER_CHUNK = 256 };
bool averages_corrections(const averages *a, const covariance_sum *k, buffer *chunks,
                          const job *work, error *err);
