#include "server/geometry/shapes.h"

const builtin_shape SHAPES[] = {
    {"sphere", 3, 8, sphere_create},
    {NULL, 0, 0, NULL},
};
