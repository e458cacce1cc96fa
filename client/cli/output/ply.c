/* A coloured surface for molecular viewers. */
#include "client/cli/output/drawing.h"
#include "client/cli/output/result.h"

bool write_ply(const result *r, FILE *to, error *err) {
    (void)err;
    const colour_scale scale = colour_scale_of_potential(r->potential_range);
    fprintf(
        to,
        "ply\nformat ascii 1.0\ncomment %s, from red at %.3g to blue at %.3g\nelement vertex %zu\n"
        "property float x\nproperty float y\nproperty float z\nproperty uchar red\nproperty uchar "
        "green\n"
        "property uchar blue\nproperty float %s\nelement face %zu\nproperty list uchar int "
        "vertex_indices\n"
        "end_header\n",
        r->label, scale.low, scale.high, r->length, r->name, r->cells.shape[0]);
    for (size_t i = 0; i < r->length; i++) {
        const vec3 p = array_point(&r->vertices, i),
                   colour = vec3_scale(colour_of(&scale, r->values[i]), 255);
        fprintf(to, "%.9g %.9g %.9g %.0f %.0f %.0f %.7g\n", p.x, p.y, p.z, colour.x, colour.y,
                colour.z, r->values[i]);
    }
    for (const double *cell = r->cells.data; cell < r->cells.data + array_count(&r->cells);
         cell += 3)
        fprintf(to, "3 %.0f %.0f %.0f\n", cell[0], cell[1], cell[2]);
    return true;
}
