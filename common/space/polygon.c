#include "common/space/polygon.h"

static bool is_ear(const vec3 *at, const int32_t *face, int count, int tip, vec3 normal) {
    vec3 a = at[face[tip - 1]], b = at[face[tip]], c = at[face[(tip + 1) % count]];
    if (vec3_dot(area_normal(a, b, c), normal) <= 0)
        return false;
    for (int k = 2; k < count - 1; k++) {
        vec3 p = at[face[(tip + k) % count]];
        if (vec3_dot(area_normal(a, b, p), normal) >= 0 &&
            vec3_dot(area_normal(b, c, p), normal) >= 0 &&
            vec3_dot(area_normal(c, a, p), normal) >= 0)
            return false;
    }
    return true;
}

void polygon_triangulate(const vec3 *vertices, int32_t *face, int count, int32_t *out) {
    vec3 normal = {0, 0, 0};
    for (int k = 1; k + 1 < count; k++)
        normal = vec3_add(normal,
                          area_normal(vertices[face[0]], vertices[face[k]], vertices[face[k + 1]]));
    /* A warped face has no inside to stay in. */
    bool flat = true;
    for (int k = 1; k < count; k++) {
        vec3 offset = vec3_sub(vertices[face[k]], vertices[face[0]]);
        flat &= fabs(vec3_dot(offset, normal)) <= 1e-4 * vec3_norm(offset) * vec3_norm(normal);
    }
    for (; count >= 3; count--, out += 3) {
        int tip = 1;
        while (flat && count > 3 && tip < count && !is_ear(vertices, face, count, tip, normal))
            tip++;
        tip = tip < count ? tip : 1;
        out[0] = face[tip - 1];
        out[1] = face[tip];
        out[2] = face[(tip + 1) % count];
        memmove(face + tip, face + tip + 1, (size_t)(count - tip - 1) * sizeof *face);
    }
}
