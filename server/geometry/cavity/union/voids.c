/* Closed voids in the mesh of a union of spheres, whose parts are those of the exact surface. */
#include "server/geometry/cavity/union/sphere_union.h"
#include "server/geometry/topology.h"

static bool lies_in_void(const mesh *m, const mesh_parts *parts, const box *voids, vec3 point) {
    for (int32_t p = 0; p < parts->count; p++) {
        double angle = 0;
        if (box_gap2(voids[p], box_around(point, 0)) > 0)
            continue;
        for (int32_t i = parts->start[p]; i < parts->start[p + 1]; i++)
            angle += surface_solid_angle(m, parts->triangles[i], point);
        if (angle < -2 * M_PI)
            return true;
    }
    return false;
}

static bool find(mesh *m, bool fill, int32_t *found, pool *memory, pool *scratch, error *err) {
    mesh_parts parts;
    const int32_t *twin = mesh_twins(m, scratch, err);
    if (!twin || !mesh_find_parts(m, twin, &parts, scratch, err))
        return false;
    box *voids = TAKE(scratch, box, parts.count); /* empty for other parts */
    bool *goes = TAKE(scratch, bool, parts.count);
    if (!voids || !goes)
        return OUT_OF_MEMORY(err);
    for (int32_t p = 0; p < parts.count; p++) {
        goes[p] = mesh_part_volume(m, &parts, p) < 0;
        *found += goes[p];
        voids[p] = EMPTY_BOX;
        for (int32_t i = parts.start[p]; goes[p] && i < parts.start[p + 1]; i++)
            voids[p] = box_join(voids[p], mesh_triangle_box(m, parts.triangles[i]));
    }
    if (!fill || !*found)
        return true;
    for (int32_t p = 0; p < parts.count; p++)
        goes[p] = goes[p] ||
                  lies_in_void(m, &parts, voids, mesh_centroid(m, parts.triangles[parts.start[p]]));
    for (int32_t p = 0; p < parts.count; p++)
        if (goes[p])
            mesh_remove_part(m, &parts, p);
    return mesh_compact(m, m, memory, err);
}

bool cavity_find_voids(mesh *m, bool fill, int32_t *found, pool *memory, error *err) {
    auto_pool scratch = {0};
    *found = 0;
    return find(m, fill, found, memory, &scratch, err);
}
