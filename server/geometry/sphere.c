/* The built-in sphere. */
#include "server/geometry/builtin.h"
#include "server/geometry/level_set.h"

/* Two poles and one or two rings of `sides` vertices. Two rings of five are the icosahedron. */
static bool polyhedron(int sides, int rings, mesh *m, pool *memory, error *err) {
    if (!mesh_allocate(m, 2 + rings * sides, 2 * rings * sides, memory, err))
        return false;
    m->triangle_count = 0;
    m->vertices[0] = (vec3){0, 0, 1};
    m->vertices[1] = (vec3){0, 0, -1};
    for (int k = 0; k < sides; k++) {
        for (int ring = 0; ring < rings; ring++) {
            double angle = 2 * M_PI * (k + ring / 2.0) / sides;
            m->vertices[2 + ring * sides + k] =
                vec3_unit((vec3){cos(angle), sin(angle), rings == 1 ? 0 : 0.5 - ring});
        }
        int32_t upper = 2 + k, upper_next = 2 + (k + 1) % sides, below = (rings - 1) * sides;
        mesh_add_triangle(m, 0, upper, upper_next);
        mesh_add_triangle(m, 1, upper_next + below, upper + below);
        if (rings == 2) {
            mesh_add_triangle(m, upper, upper + below, upper_next);
            mesh_add_triangle(m, upper_next, upper + below, upper_next + below);
        }
    }
    return true;
}

static double sphere_distance(const void *context, vec3 point, vec3 *gradient) {
    (void)context;
    *gradient = vec3_unit(point);
    return vec3_norm(point) - 1;
}

bool sphere_create(int32_t elements, mesh *out, const job *work, pool *memory, error *err) {
    /* Roundest first; the later ones fill the gaps between small multiples of 20. */
    static const int bases[][2] = {{5, 2}, {6, 2}, {4, 2}, {4, 1}, {5, 1}, {6, 1}, {7, 2}, {7, 1}};
    size_t choice = 0;
    int parts = 1;
    for (; choice < COUNT_OF(bases); choice++) {
        double faces = 2.0 * bases[choice][0] * bases[choice][1];
        parts = (int)fmax(1, round(sqrt(elements / faces)));
        if (fabs(faces * parts * parts - elements) <= 0.14 * elements ||
            choice + 1 == COUNT_OF(bases))
            break;
    }
    if (!polyhedron(bases[choice][0], bases[choice][1], out, memory, err) ||
        !mesh_subdivide(out, parts, memory, err))
        return false;
    for (int32_t v = 0; v < out->vertex_count; v++)
        out->vertices[v] = vec3_unit(out->vertices[v]);
    return mesh_balance(out, &(level_set){sphere_distance, NULL}, work, err);
}
