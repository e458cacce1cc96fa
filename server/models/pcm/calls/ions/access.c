/* Where ions can be. */
#include "server/kernels/laplace/flat_triangle.h"
#include "server/models/pcm/calls/ions/boundary.h"

/* Keeps for each node within `reach` its distance from the surface, which is negative inside. Of
 * triangles that are equally near, as across an edge, the one that faces it most tells the side. */
static void mark_distances(const flat_triangle *t, const grid *g, double reach, double *distances) {
    const double tie_break = 1e-6;
    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        const double at = grid_coordinate(g, t->centroid, axis),
                     width = (reach + t->radius) / g->spacing[axis];
        low[axis] = (int64_t)fmax(ceil(at - width), 0);
        high[axis] = (int64_t)fmin(floor(at + width), (double)g->shape[axis] - 1);
    }
    const vec3 origin = {g->origin[0], g->origin[1], g->origin[2]};
    for (int64_t z = low[2]; z <= high[2]; z++)
        for (int64_t y = low[1]; y <= high[1]; y++)
            for (int64_t x = low[0]; x <= high[0]; x++) {
                double *best = distances + (z * g->shape[1] + y) * g->shape[0] + x;
                const vec3 node =
                    vec3_step(origin, g->spacing[0], (vec3){(double)x, (double)y, (double)z});
                if (vec3_distance2(node, t->centroid) > square(fabs(*best) + t->radius))
                    continue;
                const double height = vec3_dot(t->normal, vec3_sub(node, t->centroid)),
                             distance = flat_triangle_distance(t, node) - tie_break * fabs(height);
                *best = distance < fabs(*best) ? copysign(distance, height) : *best;
            }
}

/* Of a node so many spacings beyond the ions' closest approach. A plain ramp would count too much
 * of the inner side, where the potential is stronger. So it is moved out, and a hat makes up for
 * that. */
static double share_at(double gap) {
    const double shift = 0.092; /* leaves no error for a linear integrand */
    return clamp(0.5 + gap - shift, 0, 1) + shift * fmax(1 - fabs(gap - 0.5), 0);
}

bool find_access(const mesh *m, double radius, const grid *g, double *shares, const job *work,
                 error *err) {
    const double h = g->spacing[0], reach = radius + 1.5 * h;
    const int64_t size = (int64_t)grid_size(g),
                  steps[] = {1, g->shape[0], g->shape[0] * g->shape[1]};
    auto_pool scratch = {0};
    double *distances = TAKE(&scratch, double, size);
    int32_t *queue = TAKE(&scratch, int32_t, size), queued = 1;
    bool ok = !scratch.failed || OUT_OF_MEMORY(err);
    for (int64_t i = 0; ok && i < size; i++) {
        distances[i] = reach;
        shares[i] = i == 0;
    }
    for (int32_t t = 0; ok && t < m->triangle_count; t++) {
        const flat_triangle triangle = flat_triangle_of(m, t);
        mark_distances(&triangle, g, reach, distances);
        ok = job_continues(work, err);
    }
    /* A step over the border only leads to another node on it. */
    for (int32_t done = 0; ok && done < queued; done++)
        for (int k = 0; k < 6; k++) {
            const int64_t next = queue[done] + (k % 2 ? -1 : 1) * steps[k / 2];
            if (next >= 0 && next < size && shares[next] == 0 &&
                (shares[next] = share_at((distances[next] - radius) / h)) > 0)
                queue[queued++] = (int32_t)next;
        }
    return ok;
}
