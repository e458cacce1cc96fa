/* The observations as a block of targets sees them: the near ones singly, and far clusters as one
 * each. A variance depends on places and errors alone, so a cluster can be its most central member
 * with the precision of all. */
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
