/* Places in an order from coarse to fine, in which each can be predicted from its nearest earlier
 * ones. In a sweep from one side, each prediction would extrapolate, and errors would compound. */
#pragma once

#include "common/space/box_tree.h"

enum { MOST_LEVELS = 32 };

/* The order is random. Level l holds the ranks below `first` << l that are in no earlier level. */
typedef struct {
    int32_t count, first;
    int32_t *order;              /* rank -> place */
    vec3 *places;                /* by rank */
    box_tree trees[MOST_LEVELS]; /* each with the earlier levels */
} precedence;

/* Within a level, `grouped` puts places side by side in the order of a box_tree. */
bool precedence_create(precedence *p, const vec3 *places, int32_t count, int32_t first,
                       bool grouped, const job *work, pool *memory, error *err);

static inline int32_t precedence_level_end(const precedence *p, int level) {
    return level < 0 ? 0 : (int32_t)MIN(p->count, (int64_t)p->first << level);
}

/* Of the `most` nearest to a rank's place, up to its level, those with a rank below `before`. */
int precedence_neighbours(const precedence *p, int32_t rank, int32_t before, int most,
                          int32_t *ranks);
