#include "server/kernels/averages.h"
#include "server/kernels/laplace/laplace.h"
#include "server/models/field/field.h"
#include "server/models/pcm/build/tuning.h"
#include "server/request/geometry_request.h"
#include "tests/bench/measure.h"

enum { FIELD_SIDES = 4, JUDGED_ROWS = 1500 };

static bool create_pcm(problem *p, const blueprint *plan, const job *work, error *err) {
    laplace_operators *l = TAKE(&p->memory, laplace_operators, 1);
    p->size = p->mesh.triangle_count;
    p->sides = 1;
    p->right = TAKE(&p->memory, double, p->size);
    double reach = pcm_tuning_for(plan, p->size).reach;
    if (!((l && p->right) || OUT_OF_MEMORY(err)) ||
        !laplace_create(l, &p->mesh, NULL, reach, SINGLE_LAYER_ONLY, work, &p->memory, err))
        return false;
    p->op = l->single_layer;
    for (int32_t i = 0; i < l->charges.point_count; i++)
        for (int atom = 0; atom < 12; atom++)
            p->right[i / 3] += l->charges.weights.value[i] * benzene_charge(atom) /
                               vec3_distance(l->charges.points[i], benzene_position(atom));
    return true;
}

static void kernel_column(const problem *p, int32_t j, double *column) {
    for (int32_t i = 0; i < p->size; i++)
        column[i] = vec3_distance2(p->op.rows->points[i], p->op.rows->points[j]);
    covariance_values(problem_kernel(p), column, (size_t)p->size);
}

/* The right-hand sides are columns of the kernel, so a residual is the error of such a column. */
static bool create_field(problem *p, const blueprint *plan, error *err) {
    field_settings s = field_settings_of(plan);
    p->size = p->mesh.vertex_count;
    p->sides = FIELD_SIDES;
    p->right = TAKE(&p->memory, double, FIELD_SIDES * p->size);
    covariance_sum *k = TAKE(&p->memory, covariance_sum, 1);
    quadrature *q = TAKE(&p->memory, quadrature, 1);
    vec3 *scaled = TAKE(&p->memory, vec3, p->size);
    if (p->memory.failed)
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < p->size; i++)
        scaled[i] = vec3_scale(p->mesh.vertices[i], 1 / s.terms->length[0]);
    if (!field_kernel_create(k, &s, &p->memory, err) ||
        !quadrature_of_points(q, scaled, p->size, &p->memory, err))
        return false;
    p->op = covariance_operator(k, q, NULL);
    for (int side = 0; side < FIELD_SIDES; side++)
        kernel_column(p, side, p->right + side * p->size);
    return true;
}

bool problem_create(problem *p, const blueprint *plan, const job *work, error *err) {
    double start = clock_seconds();
    *p = (problem){.is_field = plan->geometry.type == GEOMETRY_POINTS};
    bool ok = geometry_build(&plan->geometry, &p->mesh, NULL, work, &p->memory, err) &&
              (p->is_field ? create_field(p, plan, err) : create_pcm(p, plan, work, err));
    p->entry_seconds = clock_seconds() - start;
    return ok;
}

void problem_judge(const problem *p, const double *solutions, json_t *results) {
    if (!p->is_field) {
        record(results, "energy", dot(p->right, solutions, p->size));
        return;
    }
    pool scratch = {0};
    double *column = TAKE(&scratch, double, p->size), largest = 0;
    for (int32_t i = 0; column && i < MIN(p->size, JUDGED_ROWS); i++) {
        kernel_column(p, i, column);
        for (int side = 0; side < p->sides; side++) {
            double residual = fabs(dot(column, solutions + side * p->size, p->size) -
                                   p->right[side * p->size + i]);
            largest = residual <= largest ? largest : isfinite(residual) ? residual : 1e300;
        }
    }
    record(results, "error", largest);
    pool_release(&scratch);
}
