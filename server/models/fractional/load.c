#include "server/models/fractional/load.h"

#include "server/models/fractional/fractional.h"
#include "server/models/fractional/tuning.h"

static bool read_values(load *l, const fractional_state *state, const call *c, const char *name) {
    array values;
    call own = *c;
    own.main_array = l->is_source ? c->main_array : NULL;
    if (!call_vectors(&own, name, state->points, state->point_of ? "vertices" : "triangles",
                      &values, &l->batch))
        return false;
    l->values = values.data;
    return true;
}

/* NULL for a state on hats, which is interpolated. */
static const triangle_rule *choose_rule(const load *l, bool on_hats, int32_t triangles) {
    if (on_hats && !l->is_source)
        return NULL;
    if (load_reacts(l) && !l->formula.uses_place) /* it is as smooth as the state */
        return on_hats ? &TRIANGLE_DEGREE_2 : &TRIANGLE_DEGREE_1;
    return triangles <= MOST_TRIANGLES_FOR_SEVEN_POINTS ? &TRIANGLE_DEGREE_5 : &TRIANGLE_DEGREE_2;
}

static bool place_nodes(load *l, const instance *op, pool *memory) {
    const mesh *m = &op->mesh;
    const fractional_state *state = op->state;
    const triangle_rule *rule = l->rule =
        choose_rule(l, state->point_of != NULL, m->triangle_count);
    l->node_count = (size_t)(rule ? m->triangle_count * rule->count : state->basis.count);
    vec3 *nodes = TAKE(memory, vec3, l->node_count);
    for (int32_t i = 0; nodes && (size_t)i < l->node_count; i++)
        nodes[i] = rule ? mesh_point(m, i / rule->count, rule->u[i % rule->count],
                                     rule->v[i % rule->count])
                        : m->vertices[state->point_of[i]];
    l->nodes = nodes;
    l->samples = TAKE(memory, double, l->node_count);
    l->state = load_reacts(l) ? TAKE(memory, double, l->node_count) : NULL;
    return nodes && l->samples && (l->state || !load_reacts(l));
}

static bool prepare_for_hats(load *l, const mesh *m, pool *memory) {
    l->at_vertices = TAKE(memory, double, m->vertex_count);
    l->areas = TAKE(memory, double, m->triangle_count);
    for (int32_t t = 0; l->areas && t < m->triangle_count; t++)
        l->areas[t] = mesh_triangle_area(m, t);
    return l->at_vertices && l->areas;
}

bool load_read(load *l, const instance *op, const call *c, const char *name, bool is_source) {
    const members *f = &c->members;
    const json_t *given = member_get(f, name);
    const fractional_state *state = op->state;
    *l = (load){.is_source = is_source, .is_expression = json_is_string(given)};
    if (is_source && state->point_of && !prepare_for_hats(l, &op->mesh, f->memory))
        return OUT_OF_MEMORY(f->err);
    if ((is_source && c->main_array) || json_is_array(given))
        return read_values(l, state, c, name);
    if (l->is_expression)
        return expression_read(&l->formula, f, name, is_source ? "xyztu" : "xyzt", c->work) &&
               (place_nodes(l, op, f->memory) || OUT_OF_MEMORY(f->err));
    return (!given || json_is_number(given) ||
            BAD_MEMBER(f, name,
                       "must be a number, a list with one value per point, or an expression")) &&
           member_number(f, name, 0, -INFINITY, INFINITY, &l->number);
}

void load_release(load *l) {
    expression_release(&l->formula);
}

/* Of the piecewise linear function with these values. */
static void integrate_values(const load *l, const mesh *m, const double *values) {
    memset(l->at_vertices, 0, (size_t)m->vertex_count * sizeof *l->at_vertices);
    for (int32_t t = 0; t < m->triangle_count; t++) {
        const int32_t *v = m->corners + 3 * t;
        const double sum = values[v[0]] + values[v[1]] + values[v[2]];
        for (int corner = 0; corner < 3; corner++)
            l->at_vertices[v[corner]] += l->areas[t] * (sum + values[v[corner]]) / 12;
    }
}

static void integrate_samples(const load *l, const mesh *m) {
    const triangle_rule *rule = l->rule;
    const double *sample = l->samples;
    memset(l->at_vertices, 0, (size_t)m->vertex_count * sizeof *l->at_vertices);
    for (int32_t t = 0; t < m->triangle_count; t++) {
        double all = 0, second = 0, third = 0;
        for (int k = 0; k < rule->count; k++) {
            const double part = rule->weight[k] * *sample++;
            all += part;
            second += part * rule->u[k];
            third += part * rule->v[k];
        }
        const int32_t *v = m->corners + 3 * t;
        l->at_vertices[v[0]] += l->areas[t] * (all - second - third);
        l->at_vertices[v[1]] += l->areas[t] * second;
        l->at_vertices[v[2]] += l->areas[t] * third;
    }
}

/* The value that stands for the load on a function. */
static double value_on(const load *l, const fractional_state *f, const double *values, size_t i) {
    if (!l->is_expression)
        return values ? values[fractional_point(f, i)] : l->number;
    return l->rule ? dot(l->rule->weight, l->samples + i * (size_t)l->rule->count,
                         (size_t)l->rule->count)
                   : l->samples[i];
}

/* u at the nodes, from every `width`-th of its coefficients. */
static void sample_state(const load *l, const instance *op, const double *state, size_t width) {
    const fractional_state *f = op->state;
    const size_t nodes = (size_t)l->rule->count;
    if (!f->point_of) {
        for (size_t i = 0; i < l->node_count; i++)
            l->state[i] = state[i / nodes * width] / f->root_mass[i / nodes];
        return;
    }
    memset(l->at_vertices, 0, f->points * sizeof *l->at_vertices);
    for (size_t i = 0; i < (size_t)f->basis.count; i++)
        l->at_vertices[f->point_of[i]] = state[i * width] / f->root_mass[i];
    for (size_t t = 0; t < (size_t)op->mesh.triangle_count; t++) {
        const int32_t *v = op->mesh.corners + 3 * t;
        const double first = l->at_vertices[v[0]], along_u = l->at_vertices[v[1]] - first,
                     along_v = l->at_vertices[v[2]] - first;
        for (size_t k = 0; k < nodes; k++)
            l->state[t * nodes + k] = first + l->rule->u[k] * along_u + l->rule->v[k] * along_v;
    }
}

bool load_coefficients(load *l, const instance *op, double time, const double *state, size_t first,
                       size_t width, double *out, const job *work) {
    const fractional_state *f = op->state;
    const size_t count = (size_t)f->basis.count;
    const bool integrated = f->point_of && l->is_source && (l->is_expression || l->values);
    for (size_t k = 0; k < width; k++) {
        const bool is_new = k == 0 || l->batch || load_reacts(l);
        if (load_reacts(l))
            sample_state(l, op, state + k, width);
        if (is_new && l->is_expression &&
            !expression_evaluate(&l->formula, l->nodes, l->node_count, time, l->state, l->samples,
                                 work))
            return false;
        const double *values =
            l->values ? l->values + (l->batch ? first + k : 0) * f->points : NULL;
        if (integrated && is_new && values)
            integrate_values(l, &op->mesh, values);
        else if (integrated && is_new)
            integrate_samples(l, &op->mesh);
        for (size_t i = 0; i < count; i++)
            out[i * width + k] = integrated ? l->at_vertices[f->point_of[i]] / f->root_mass[i]
                                            : f->root_mass[i] * value_on(l, f, values, i);
    }
    return true;
}
