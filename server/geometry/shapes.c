/* Built-in meshes. Each has within 15% of `elements` triangles, for the counts it allows. */
#include "server/geometry/builtin.h"

static bool ungraded_sphere(int32_t elements, double grading, mesh *out, const job *work,
                            pool *memory, error *err) {
    (void)grading;
    return sphere_create(elements, out, work, memory, err);
}

const builtin_shape SHAPES[] = {
    {"sphere", 3, 8, ungraded_sphere},
    {"disc", 2, 16, disc_create},
    {"square", 2, 16, square_create},
    {"l-shape", 2, 64, l_shape_create},
    {NULL, 0, 0, NULL},
};
