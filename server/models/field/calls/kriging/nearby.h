/* Ways to choose the observations near a place. */
#pragma once

#include "common/space/box_tree.h"

typedef struct {
    int32_t member;
    double precision; /* infinite if a member has no noise */
} stand_in;

typedef struct {
    box_tree tree;
    stand_in *stand_ins; /* per node */
    bool shows_slopes;   /* of a smooth field, by the difference of a close pair */
} observation_tree;

/* `noise` is the variance of each, nugget included. */
bool observation_tree_create(observation_tree *t, const vec3 *places, const double *noise,
                             int32_t count, const job *work, pool *memory, error *err);

/* How many lie in a box, up to `most`. */
int observations_within(const observation_tree *t, box bounds, int most);

typedef struct {
    int32_t node;
    double urgency; /* of splitting it */
} neighbour;

/* Up to `most` nodes that cover all observations. Returns their number. */
int choose_neighbourhood(const observation_tree *t, box targets, int most, neighbour *chosen);

/* Whether one of them is wider than twice its distance from a target. That target's result can then
 * stay the same while the neighbourhood grows elsewhere, and still be wrong. */
bool has_group_beside(const observation_tree *t, const neighbour *chosen, int count, vec3 target);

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
