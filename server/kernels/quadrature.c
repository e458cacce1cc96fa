#include "server/kernels/quadrature.h"

#include "common/key_map.h"

bool quadrature_of_triangles(quadrature *q, const mesh *m, const triangle_rule *rule, pool *memory,
                             error *err) {
    int32_t count = m->triangle_count * rule->count;
    vec3 *points = TAKE(memory, vec3, count);
    box *supports = TAKE(memory, box, m->triangle_count);
    *q = (quadrature){.point_count = count, .points = points, .supports = supports};
    if (!points || !supports ||
        !sparse_allocate(&q->weights, m->triangle_count, count, memory, err))
        return OUT_OF_MEMORY(err);
    for (int32_t t = 0, at = 0; t < m->triangle_count; t++) {
        double root_area = sqrt(mesh_triangle_area(m, t));
        for (int k = 0; k < rule->count; k++, at++) {
            points[at] = mesh_point(m, t, rule->u[k], rule->v[k]);
            q->weights.row[at] = at;
            q->weights.value[at] = rule->weight[k] * root_area;
        }
        q->weights.start[t + 1] = at;
        supports[t] = mesh_triangle_box(m, t);
    }
    return true;
}

bool quadrature_add_normals(quadrature *q, const mesh *m, pool *memory, error *err) {
    vec3 *normals = TAKE(memory, vec3, q->point_count);
    if (!normals)
        return OUT_OF_MEMORY(err);
    for (int32_t t = 0; t < m->triangle_count; t++) {
        vec3 normal = vec3_unit(mesh_area_normal(m, t));
        for (int64_t at = q->weights.start[t]; at < q->weights.start[t + 1]; at++)
            normals[at] = normal;
    }
    q->normals = normals;
    return true;
}

bool point_set_allocate(point_set *set, int count, bool with_normals, pool *memory) {
    double *data = TAKE(memory, double, (with_normals ? 6 : 3) * (size_t)count);
    *set = (point_set){.count = count};
    for (size_t axis = 0; data && axis < 3; axis++) {
        set->at[axis] = data + axis * (size_t)count;
        set->normal[axis] = with_normals ? data + (3 + axis) * (size_t)count : NULL;
    }
    return data != NULL;
}

bool point_set_of(point_set *set, const vec3 *points, int count, pool *memory) {
    if (!point_set_allocate(set, count, false, memory))
        return false;
    for (int i = 0; i < count; i++)
        point_set_put(set, i, points[i]);
    return true;
}

bool point_set_on_triangles(point_set *set, const mesh *m, const triangle_rule *rule,
                            pool *memory) {
    if (!point_set_allocate(set, m->triangle_count * rule->count, true, memory))
        return false;
    for (int32_t t = 0, at = 0; t < m->triangle_count; t++) {
        vec3 normal = vec3_unit(mesh_area_normal(m, t));
        for (int k = 0; k < rule->count; k++, at++) {
            point_set_put(set, at, mesh_point(m, t, rule->u[k], rule->v[k]));
            for (int axis = 0; axis < 3; axis++)
                set->normal[axis][at] = vec3_axis(normal, axis);
        }
    }
    return true;
}

void point_set_copy(point_set *to, int to_index, const point_set *from, int from_index) {
    for (int axis = 0; axis < 3; axis++) {
        to->at[axis][to_index] = from->at[axis][from_index];
        if (to->normal[axis])
            to->normal[axis][to_index] = from->normal[axis][from_index];
    }
}

bool patch_gather(patch *p, const quadrature *q, const int32_t *functions, int count,
                  pool *memory) {
    const sparse *all = &q->weights;
    int64_t entries = 0;
    for (int f = 0; f < count; f++)
        entries += all->start[functions[f] + 1] - all->start[functions[f]];
    error ignored;
    if (!sparse_allocate(&p->weights, count, entries, memory, &ignored) ||
        !point_set_allocate(&p->points, (int)entries, q->normals != NULL, memory))
        return false;
    bool shared = q->shared;
    key_map seen = {0};
    int32_t local = 0;
    for (int f = 0, to = 0; local >= 0 && f < count; f++) {
        for (int64_t at = all->start[functions[f]]; at < all->start[functions[f] + 1]; at++, to++) {
            int32_t point = all->row[at];
            local = shared ? key_map_number(&seen, (uint64_t)point) : to;
            if (local < 0)
                break;
            p->weights.row[to] = local;
            p->weights.value[to] = all->value[at];
            point_set_put(&p->points, local, q->points[point]);
            for (int axis = 0; q->normals && axis < 3; axis++)
                p->points.normal[axis][local] = vec3_axis(q->normals[point], axis);
        }
        p->weights.start[f + 1] = to;
    }
    if (shared)
        p->points.count = seen.count;
    key_map_release(&seen);
    return local >= 0;
}
