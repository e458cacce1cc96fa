#include "server/models/fractional/jump_error.h"

#include "server/geometry/topology.h"
#include "server/models/fractional/tuning.h"

bool jump_form_create(jump_form *j, const mesh *m, pool *memory, error *err) {
    sparse *out = &j->weights;
    const double s = j->s, excess = 1 - 2 * s;
    const double zeta = 1 / excess + 0.577 + 0.068 * excess;
    const double staircase = 2 * pow(2 * M_PI, 2 * s - 2) * zeta * j->strength;
    /* As s falls, the solution itself comes to jump at the boundary. This is fitted to the disc,
     * and gives the error of the integral within a fifth on squares, strips and the L-shape too. */
    const double on_boundary = j->dirichlet ? 1.4 * pow(2 * s, 1.5) : 0;
    auto_pool scratch = {0};
    const int32_t *twin = mesh_twins(m, &scratch, err);
    bool ok = twin &&
              sparse_allocate(out, m->triangle_count, 3 * (int64_t)m->triangle_count, memory, err);
    for (int32_t e = 0, count = 0; ok && e < 3 * m->triangle_count; e++) {
        if (twin[e] < e) {
            int32_t other = twin[e] < 0 ? e / 3 : twin[e] / 3;
            vec3 ends[2];
            mesh_edge_ends(m, e, ends);
            double length = vec3_distance(ends[0], ends[1]);
            double width =
                2 * (mesh_triangle_area(m, e / 3) + mesh_triangle_area(m, other)) / (3 * length);
            out->row[count] = other;
            out->value[count++] =
                staircase * length * pow(width, excess) * (twin[e] < 0 ? on_boundary : 1);
        }
        out->start[e / 3 + 1] = count;
    }
    return ok;
}

void warn_of_jumps(const jump_form *j, const double *values, double energy, double affected,
                   const job *work) {
    const sparse *form = &j->weights;
    double in_jumps = 0;
    for (int32_t t = 0; t < form->size; t++)
        for (int64_t at = form->start[t]; at < form->start[t + 1]; at++)
            in_jumps += form->value[at] *
                        square(values[t] - (form->row[at] == t ? 0 : values[form->row[at]]));
    double share = fmin(in_jumps / energy, 0.99);
    if (!(energy > 0 && affected * share > LARGEST_SILENT_ERROR))
        return;
    job_warn(work,
             "the jumps of piecewise constants make the operator too stiff on this mesh: %s about "
             "%.2g%% too %s; %s",
             !j->steady ? "the last state spreads" : "the solution is", 100 * share,
             !j->steady ? "fast" : "low",
             j->dirichlet ? "use `basis`: linear, or a finer mesh"
                          : "use a finer mesh, or `basis`: linear with the exterior dirichlet");
}
