/* The rotation that best takes a molecule from its reference to its present positions. Atoms of
 * radius 0 do not count. */
#pragma once

#include "common/space/mat3.h"
#include "server/geometry/cavity/exposure.h"

typedef struct {
    const ball *reference, *atoms;
    int32_t count;
    /* Of the reference. A line's rotation about itself cannot be told, and is left out. */
    enum { FIT_POINT, FIT_LINE, FIT_BODY } shape;
    vec3 from, to;       /* the centres */
    vec3 axis;           /* of a line, at the reference */
    vec3 start, towards; /* a line is rotated the shortest way between these */
    mat3 rotation;
} rigid_fit;

rigid_fit rigid_fit_of(const ball *reference, const ball *atoms, int32_t count);

/* Adds the derivatives by the atoms' positions of a number that changes by torque . angle with the
 * rotation. */
void rigid_fit_pull_back(const rigid_fit *fit, vec3 torque, vec3 *by_atom);
