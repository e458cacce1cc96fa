#include "server/geometry/cavity/union/creases.h"

#include "common/key_map.h"

typedef struct {
    const ball *balls;
    double side;
    buffer *vertices, *edges;
    key_map pairs, corners;
    buffer vertex_of_corner;
    unsigned short random[3];
} division;

static vec3 point_along(const arc *a, double angle) {
    vec3 start = vec3_sub(a->ends[0], a->centre);
    return vec3_step(vec3_step(a->centre, cos(angle), start), sin(angle),
                     vec3_cross(a->axis, start));
}

/* These return the vertex, or -1 when out of memory. */
static int32_t add_vertex(division *d, patch_vertex v) {
    return buffer_append(d->vertices, &v, sizeof v)
               ? (int32_t)BUFFER_COUNT(d->vertices, patch_vertex) - 1
               : -1;
}

/* Three spheres share two points, one on each side of their centres' plane. */
static int32_t corner_at(division *d, const arc *a, int end) {
    int32_t third = a->cuts[end], low = MIN(a->balls[0], third), high = MAX(a->balls[1], third);
    int32_t middle = a->balls[0] + a->balls[1] + third - low - high;
    bool above = (end == 0) != (middle == third);
    int32_t known = d->corners.count,
            pair = key_map_number(&d->pairs, (uint64_t)low << 32 | (uint64_t)middle);
    int32_t corner =
        pair < 0 ? -1
                 : key_map_number(&d->corners, (uint64_t)pair << 32 | (uint64_t)high << 1 | above);
    if (corner == known) {
        int32_t vertex = add_vertex(d, (patch_vertex){a->ends[end], {low, middle, high}});
        buffer_append(&d->vertex_of_corner, &vertex, sizeof vertex);
    }
    return corner < 0 || d->vertex_of_corner.failed
               ? -1
               : BUFFER_ITEMS(&d->vertex_of_corner, int32_t)[corner];
}

static bool divide(division *d, const arc *a) {
    const double widest_angle = 1.1;
    const double shortening = 0.75; /* the charge density is singular at a crease */
    const double jitter = 0.01;     /* so that symmetry puts no four vertices on a circle */
    bool whole = a->cuts[0] < 0;
    double side = shortening * fmin(side_on(d->balls[a->balls[0]], d->side),
                                    side_on(d->balls[a->balls[1]], d->side));
    /* If one ball cuts both ends, other arcs have the same chord. */
    int count = (int)fmax(fmax(round(a->angle * a->radius / side), ceil(a->angle / widest_angle)),
                          a->cuts[0] == a->cuts[1] ? 2 : 1);
    patch_vertex inner = {a->ends[0], {a->balls[0], a->balls[1], -1}};
    int32_t first = whole ? add_vertex(d, inner) : corner_at(d, a, 0),
            last = whole ? first : corner_at(d, a, 1);
    for (int32_t i = 1, from = first; i <= count; i++) {
        inner.at = point_along(a, a->angle * (i + jitter * (erand48(d->random) - 0.5)) / count);
        int32_t to = i < count ? add_vertex(d, inner) : last;
        if (from < 0 || to < 0 ||
            !buffer_append(&d->edges[a->balls[0]], &(patch_edge){to, from}, sizeof(patch_edge)) ||
            !buffer_append(&d->edges[a->balls[1]], &(patch_edge){from, to}, sizeof(patch_edge)))
            return false;
        from = to;
    }
    return true;
}

bool creases_divide(const exposure *e, const ball *balls, double side, buffer *vertices,
                    buffer *edges) {
    division d = {balls, side, vertices, edges, .random = {1, 2, 3}};
    const arc *opening = NULL; /* waits for the arc that ends where it starts */
    bool ok = true;
    for (const arc *a = e->arcs; ok && a && a < e->arcs + e->arc_count; a++) {
        arc joined = *a;
        if (a->cuts[0] < 0 && a->cuts[1] >= 0) {
            opening = a;
            continue;
        }
        if (a->cuts[0] >= 0 && a->cuts[1] < 0) {
            if (!opening)
                continue;
            joined.angle += opening->angle;
            joined.ends[1] = opening->ends[1];
            joined.cuts[1] = opening->cuts[1];
            opening = NULL;
        }
        ok = divide(&d, &joined);
    }
    key_map_release(&d.pairs);
    key_map_release(&d.corners);
    buffer_release(&d.vertex_of_corner);
    return ok;
}
