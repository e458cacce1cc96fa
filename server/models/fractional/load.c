#include "server/models/fractional/load.h"

/* On finer meshes, three points per triangle resolve whatever the triangles can. */
enum { MOST_TRIANGLES_FOR_SEVEN_POINTS = 20000 };

bool load_read(load *l, const instance *op, const call *c, const char *name, bool is_main) {
    const members *f = &c->members;
    const json_t *given = member_get(f, name);
    const mesh *m = &op->mesh;
    *l = (load){0};
    if ((is_main && c->main_array) || json_is_array(given)) {
        array values;
        call own = *c;
        own.main_array = is_main ? c->main_array : NULL;
        if (!call_vectors(&own, name, (size_t)m->triangle_count, "triangles", &values, &l->batch))
            return false;
        l->values = values.data;
        return true;
    }
    if (!json_is_string(given))
        return (!given || json_is_number(given) ||
                BAD_MEMBER(
                    f, name,
                    "must be a number, a list with one value per triangle, or an expression")) &&
               member_number(f, name, 0, -INFINITY, INFINITY, &l->number);
    l->is_expression = true;
    bool coarse = m->triangle_count <= MOST_TRIANGLES_FOR_SEVEN_POINTS;
    if (!expression_read(&l->formula, f, name, "xyzt", c->work) ||
        !quadrature_of_triangles(&l->rule, m, coarse ? &TRIANGLE_DEGREE_5 : &TRIANGLE_DEGREE_2,
                                 f->memory, f->err))
        return false;
    l->samples = TAKE(f->memory, double, l->rule.point_count);
    return l->samples || OUT_OF_MEMORY(f->err);
}

void load_release(load *l) {
    expression_release(&l->formula);
}

bool load_coefficients(load *l, const mesh *m, double time, size_t first, size_t width, double *out,
                       const job *work) {
    size_t n = (size_t)m->triangle_count;
    if (!l->is_expression) {
        for (size_t t = 0; t < n; t++) {
            double root_area = sqrt(mesh_triangle_area(m, (int32_t)t));
            for (size_t k = 0; k < width; k++)
                *out++ = root_area *
                         (l->values ? l->values[(l->batch ? first + k : 0) * n + t] : l->number);
        }
        return true;
    }
    if (!expression_evaluate(&l->formula, l->rule.points, (size_t)l->rule.point_count, time,
                             l->samples, work))
        return false;
    const sparse *weights = &l->rule.weights;
    for (size_t t = 0; t < n; t++) {
        double sum = 0;
        for (int64_t at = weights->start[t]; at < weights->start[t + 1]; at++)
            sum += weights->value[at] * l->samples[at];
        for (size_t k = 0; k < width; k++)
            *out++ = sum;
    }
    return true;
}
