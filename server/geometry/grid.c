#include "server/geometry/grid.h"

vec3 grid_node(const grid *g, size_t index) {
    double at[3];
    for (int axis = 0; axis < 3; index /= (size_t)g->shape[axis++])
        at[axis] = g->origin[axis] + (double)(index % (size_t)g->shape[axis]) * g->spacing[axis];
    return (vec3){at[0], at[1], at[2]};
}

vec3 *grid_nodes(const grid *g, pool *memory) {
    vec3 *nodes = TAKE(memory, vec3, grid_size(g));
    for (size_t i = 0; nodes && i < grid_size(g); i++)
        nodes[i] = grid_node(g, i);
    return nodes;
}

size_t grid_nearest_node(const grid *g, vec3 p) {
    size_t node = 0;
    for (int axis = 2; axis >= 0; axis--) {
        double last = (double)g->shape[axis] - 1;
        double along = last > 0 ? clamp(round(grid_coordinate(g, p, axis)), 0, last) : 0;
        node = node * (size_t)g->shape[axis] + (size_t)along;
    }
    return node;
}

int64_t grid_node_at(const grid *g, vec3 p) {
    int64_t node = 0;
    for (int axis = 2; axis >= 0; axis--) {
        double at = grid_coordinate(g, p, axis), nearest = round(at);
        if (!(fabs(at - nearest) <= 1e-4) || nearest < 0 || nearest >= (double)g->shape[axis])
            return -1;
        node = node * g->shape[axis] + (int64_t)nearest;
    }
    return node;
}

double grid_interpolate(const grid *g, const double *values, vec3 p) {
    double sum = 0;
    for (int corner = 0; corner < 8; corner++) {
        int64_t node = 0;
        double weight = 1;
        for (int axis = 2; axis >= 0; axis--) {
            double at = clamp(grid_coordinate(g, p, axis), 0, (double)g->shape[axis] - 1);
            bool above = corner >> axis & 1;
            weight *= above ? at - floor(at) : 1 - (at - floor(at));
            node = node * g->shape[axis] + (int64_t)(above ? ceil(at) : floor(at));
        }
        sum += weight * values[node];
    }
    return sum;
}

bool grid_stencil_at(const grid *g, vec3 p, grid_stencil *s) {
    s->first = 0;
    for (int axis = 2; axis >= 0; axis--) {
        const double at = grid_coordinate(g, p, axis), t = at - floor(at);
        if (!(at >= 1 && at < (double)g->shape[axis] - 2))
            return false;
        s->first = s->first * (size_t)g->shape[axis] + (size_t)at - 1;
        s->weights[axis][0] = -t * (t - 1) * (t - 2) / 6;
        s->weights[axis][1] = (t + 1) * (t - 1) * (t - 2) / 2;
        s->weights[axis][2] = -(t + 1) * t * (t - 2) / 2;
        s->weights[axis][3] = (t + 1) * t * (t - 1) / 6;
    }
    return true;
}

static size_t stencil_row(const grid *g, const grid_stencil *s, int row) {
    return s->first + (size_t)((row / 4 * g->shape[1] + row % 4) * g->shape[0]);
}

double grid_gather(const grid *g, const grid_stencil *s, const double *values) {
    double sums[4] = {0};
    for (int row = 0; row < 16; row++)
        add_multiple(sums, s->weights[1][row % 4] * s->weights[2][row / 4],
                     values + stencil_row(g, s, row), 4);
    return dot(sums, s->weights[0], 4);
}

void grid_spread(const grid *g, const grid_stencil *s, double amount, double *values) {
    const grid_stencil own = *s; /* which the sums cannot alias */
    for (int row = 0; row < 16; row++)
        add_multiple(values + stencil_row(g, &own, row),
                     amount * own.weights[1][row % 4] * own.weights[2][row / 4], own.weights[0], 4);
}

void grid_save(const grid *g, sections *out) {
    sections_add(out, "mesh", "grid", g, sizeof *g);
}

bool grid_view(grid *g, const sections *in, error *err) {
    const grid *stored = sections_exact(in, "mesh", "grid", sizeof *g, 1);
    *g = stored ? *stored : (grid){0};
    double size = 1;
    for (int axis = 0; stored && axis < 3; axis++) {
        size *= (double)g->shape[axis];
        if (g->shape[axis] < 1 || size > MAX_GRID_NODES || !isnormal(g->spacing[axis]) ||
            !isfinite(g->origin[axis]))
            return DAMAGED(err, "grid");
    }
    return true;
}
