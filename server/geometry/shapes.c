#include "server/geometry/shapes.h"

#include "server/geometry/planar_shapes.h"
#include "server/geometry/sphere.h"

const builtin_shape SHAPES[] = {
    {"sphere", 3, 8, sphere_create},
    {"disc", 2, 16, disc_create},
    {"square", 2, 16, square_create},
    {"l-shape", 2, 64, l_shape_create},
    {NULL, 0, 0, NULL},
};
