#include "server/models/model.h"

bool call_main_array(const call *c, const char *name, int lowest_rank, int highest_rank,
                     array *out) {
    if (!c->main_array)
        return member_array(&c->members, name, lowest_rank, highest_rank, out);
    *out = *c->main_array;
    if (member_get(&c->members, name))
        return BAD_MEMBER(&c->members, name, "is given twice: as the NPY body and as a field");
    return member_check_array(&c->members, name, lowest_rank, highest_rank, out);
}

bool call_vectors(const call *c, const char *name, size_t length, const char *what, array *out,
                  size_t *batch) {
    if (!call_main_array(c, name, 1, 2, out))
        return false;
    *batch = out->rank == 2 ? out->shape[0] : 0;
    if (out->shape[out->rank - 1] != length)
        return BAD_MEMBER(&c->members, name, "has the length %zu, but this operator has %zu %s",
                          out->shape[out->rank - 1], length, what);
    return *batch <= MAX_BATCH ||
           MEMBER_PAST_LIMIT(&c->members, name, "is a batch of %zu and the limit is %d", *batch,
                             MAX_BATCH);
}

double expected_triangles(const geometry_request *g) {
    const double exposed_share = 0.35; /* of the spheres of a molecule */
    double area = 0;
    for (int32_t i = 0; i < g->atom_count; i++)
        area += exposed_share * 4 * M_PI * square(g->atoms[i].radius);
    double coarse = g->type == GEOMETRY_MOLECULE ? area / g->element_area
                    : g->type == GEOMETRY_SHAPE  ? g->elements
                                                 : g->given.triangle_count;
    return coarse * pow(4, g->refine);
}

fill_kind faster_fill(double triangles) {
    const double least_truncated = 4000;
    return triangles < least_truncated ? FILL_EXACT : FILL_TRUNCATED;
}

typedef struct {
    construction *c;
    error *err;
} building;

static bool run_build(void *context) {
    const building *b = context;
    return b->c->plan->model->build(b->c, b->err);
}

bool construction_run(construction *c, error *err) {
    c->fill = c->plan->fill;
    return job_with_team(c->work, run_build, &(building){c, err}) &&
           (!json_object_set_new(c->plan->parameters, "fill", json_string(FILL_NAMES[c->fill])) ||
            OUT_OF_MEMORY(err));
}

static bool view_geometry(instance *op, const sections *parts, error *err) {
    if (!grid_view(&op->grid, parts, err))
        return false;
    op->mesh.vertex_count = (int32_t)grid_size(&op->grid);
    if (op->mesh.vertex_count)
        return true;
    op->tetrahedra =
        sections_array(parts, "mesh", "tetrahedra", 4 * sizeof(int32_t), &op->tetrahedron_count);
    return mesh_view(&op->mesh, parts, err) &&
           (indices_within(op->tetrahedra, 4 * op->tetrahedron_count, 0, op->mesh.vertex_count) ||
            DAMAGED(err, "mesh"));
}

bool instance_open(instance *op, const blueprint *plan, const sections *parts, error *err) {
    *op = (instance){.plan = plan};
    return view_geometry(op, parts, err) && plan->model->open(op, parts, err);
}

void instance_release(instance *op) {
    if (op->release_state)
        op->release_state(op->state);
    pool_release(&op->memory);
    *op = (instance){0};
}

const vec3 *instance_vertices(const instance *op, pool *memory) {
    return op->mesh.vertices ? op->mesh.vertices : grid_nodes(&op->grid, memory);
}

static bool add_cells(reply *out, const char *name, const int32_t *vertices, size_t count,
                      size_t corners) {
    double *cells = reply_add(out, name, 0, 2, (size_t[]){count, corners});
    for (size_t i = 0; cells && i < count * corners; i++)
        cells[i] = vertices[i];
    return cells != NULL;
}

static bool instance_mesh(const instance *op, const call *c, reply *out) {
    const mesh *m = &op->mesh;
    const vec3 *vertices = instance_vertices(op, c->members.memory);
    return (vertices &&
            reply_add_points(out, "vertices", vertices, (size_t)m->vertex_count,
                             op->plan->geometry.dimension) &&
            add_cells(out, "cells", m->corners, (size_t)m->triangle_count, 3) &&
            (!op->tetrahedra ||
             add_cells(out, "tetrahedra", op->tetrahedra, op->tetrahedron_count, 4))) ||
           OUT_OF_MEMORY(c->members.err);
}

bool instance_centroids(const instance *op, const call *c, reply *out) {
    size_t count = (size_t)op->mesh.triangle_count;
    const vec3 *centroids = mesh_centroids(&op->mesh, c->members.memory);
    double *areas =
        centroids && reply_add_points(out, "points", centroids, count, op->plan->geometry.dimension)
            ? reply_add_vector(out, "weights", 0, count)
            : NULL;
    for (size_t t = 0; areas && t < count; t++)
        areas[t] = mesh_triangle_area(&op->mesh, (int32_t)t);
    return areas || OUT_OF_MEMORY(c->members.err);
}

bool instance_vertex_points(const instance *op, const call *c, reply *out) {
    const mesh *m = &op->mesh;
    const vec3 *at = instance_vertices(op, c->members.memory);
    double *weights = at && reply_add_points(out, "points", at, (size_t)m->vertex_count,
                                             op->plan->geometry.dimension)
                          ? reply_add_vector(out, "weights", 0, (size_t)m->vertex_count)
                          : NULL;
    if (!weights)
        return OUT_OF_MEMORY(c->members.err);
    const double *spacing = op->grid.spacing;
    double alone = grid_size(&op->grid) ? spacing[0] * spacing[1] * spacing[2] : 1;
    for (int32_t i = 0; !m->triangle_count && !op->tetrahedra && i < m->vertex_count; i++)
        weights[i] = alone;
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        weights[m->corners[e]] += mesh_triangle_area(m, e / 3) / 3;
    for (size_t e = 0; op->tetrahedra && e < 4 * op->tetrahedron_count; e++) {
        const int32_t *v = op->tetrahedra + e / 4 * 4;
        weights[op->tetrahedra[e]] +=
            tetrahedron_volume(at[v[0]], at[v[1]], at[v[2]], at[v[3]]) / 4;
    }
    return true;
}

operation *model_operation(const model *m, const char *route) {
    const named_operation *o = m->operations;
    while (o->route && strcmp(o->route, route) != 0)
        o++;
    return strcmp(route, "mesh") == 0 ? instance_mesh : o->run;
}
