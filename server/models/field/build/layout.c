/* The first part of a build: the unknowns, and their covariance as an operator. */
#include "server/kernels/covariance/cusps.h"
#include "server/models/field/build/plan.h"
#include "server/models/field/build/tuning.h"
#include "server/models/steps.h"

enum { SPACING_SAMPLES = 1000 };

static vec3 *scale_points(const field_settings *s, const mesh *m, pool *memory) {
    vec3 *scaled = TAKE(memory, vec3, m->vertex_count), centre = box_centre(mesh_box(m));
    for (int32_t i = 0; scaled && i < m->vertex_count; i++)
        scaled[i] = field_place(s, centre, m->vertices[i]);
    return scaled;
}

static int by_coordinates(const void *left, const void *right, void *points) {
    int32_t i = *(const int32_t *)left, j = *(const int32_t *)right;
    int order = vec3_compare(((const vec3 *)points)[i], ((const vec3 *)points)[j]);
    return order ? order : i - j;
}

/* Keeps the first of each set of coincident points, in place. */
static bool merge_coincident(field_layout *l, vec3 *points, error *err) {
    int32_t count = l->mesh.vertex_count, *sorted = TAKE(&l->scratch, int32_t, count);
    int32_t *unknown_of = TAKE(&l->c->memory, int32_t, count);
    if (!sorted || !unknown_of)
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < count; i++)
        sorted[i] = i;
    qsort_r(sorted, (size_t)count, sizeof *sorted, by_coordinates, points);
    for (int32_t k = 0; k < count; k++) /* for now, the first point at the same place */
        unknown_of[sorted[k]] = k && vec3_distance2(points[sorted[k]], points[sorted[k - 1]]) == 0
                                    ? unknown_of[sorted[k - 1]]
                                    : sorted[k];
    l->size = 0;
    for (int32_t i = 0; i < count; i++)
        if (unknown_of[i] == i)
            points[unknown_of[i] = l->size++] = points[i];
        else
            unknown_of[i] = unknown_of[unknown_of[i]];
    if (l->size < count)
        sections_add(&l->c->parts, "field", "unknown_of", unknown_of,
                     (size_t)count * sizeof *unknown_of);
    return true;
}

static int ascending(const void *left, const void *right) {
    return (*(const double *)left > *(const double *)right) -
           (*(const double *)left < *(const double *)right);
}

/* The variogram at the first decile of the distances to nearest neighbours. */
static bool measure_fine_variance(field_layout *l, error *err) {
    auto_pool scratch = {0};
    box_tree tree;
    bool ok = box_tree_of_points(&tree, l->locations, l->size, 16, l->c->work, &scratch, err);
    double distances[SPACING_SAMPLES];
    int32_t samples = MIN(l->size, SPACING_SAMPLES);
    for (int32_t k = 0; ok && k < samples; k++) {
        int32_t i = tree.order[(int64_t)k * l->size / samples];
        box_tree_nearest(&tree, l->locations[i], i, &distances[k]);
    }
    if (!ok)
        return false;
    qsort(distances, (size_t)samples, sizeof *distances, ascending);
    vec3 offset = {fmin(distances[samples / 10], 1e30), 0, 0};
    l->fine_variance = l->settings.variance - covariance_sum_at(&l->kernel, offset);
    return true;
}

static bool factor_mass_matrix(field_layout *l, error *err) {
    construction *c = l->c;
    size_t bytes = (size_t)l->size * sizeof(double);
    const double *mass = pool_copy(&c->memory, l->averages.mass, bytes);
    if (!(mass || OUT_OF_MEMORY(err)) ||
        !hat_mass_matrix(&l->mesh, &l->mass_matrix, &c->memory, err))
        return false;
    sections_add(&c->parts, "field", "mass", mass, bytes);
    sparse_save(&l->mass_matrix, "G", &c->parts);
    return step_factor(c, "G", &l->mass_matrix, false, 0, (double[]){0.02, 0.05}, err);
}

bool field_layout_create(field_layout *l, construction *c, error *err) {
    *l = (field_layout){.c = c, .settings = field_settings_of(c->plan)};
    field_basis basis = l->settings.basis;
    if (!step_mesh(c, LEAST_BYTES_PER_ELEMENT, &l->mesh, err))
        return false;
    double start = clock_seconds();
    mesh scaled = l->mesh;
    scaled.vertices = scale_points(&l->settings, &l->mesh, &l->scratch);
    l->locations = scaled.vertices && basis == BASIS_CONSTANT ? mesh_centroids(&scaled, &l->scratch)
                                                              : scaled.vertices;
    l->points = l->size = field_point_count(&scaled, basis);
    bool ok = (l->locations || OUT_OF_MEMORY(err)) &&
              (basis == BASIS_POINTS ? merge_coincident(l, scaled.vertices, err) &&
                                           quadrature_of_points(&l->averages.q, l->locations,
                                                                l->size, &l->scratch, err)
                                     : averages_create(&l->averages, &l->mesh, scaled.vertices,
                                                       basis == BASIS_LINEAR, &l->scratch, err)) &&
              field_kernel_create(&l->kernel, &l->settings, &l->scratch, err) &&
              measure_fine_variance(l, err) && step_record_sizes(c, l->size, l->points, err);
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - start;
    return ok && (basis != BASIS_LINEAR || factor_mass_matrix(l, err));
}

bool field_layout_places(field_layout *l, error *err) {
    l->settings.basis = BASIS_POINTS;
    return quadrature_of_points(&l->averages.q, l->locations, l->size, &l->scratch, err) &&
           field_kernel_create(&l->kernel, &l->settings, &l->scratch, err) &&
           measure_fine_variance(l, err);
}

/* White noise in the vertex values has the covariance (D^-1 G) (D^-1 G)' in the averages. */
static bool add_nugget(const field_layout *l, buffer *out, error *err) {
    auto_pool scratch = {0};
    sparse upper;
    const sparse *halves[2] = {&l->mass_matrix, &upper};
    auto_buffer column = {0};
    bool ok = sparse_transpose(&l->mass_matrix, &upper, &scratch, err);
    for (int32_t k = 0; ok && k < l->size; k++) {
        column.size = 0;
        for (int half = 0; half < 2; half++)
            for (int64_t at = halves[half]->start[k]; at < halves[half]->start[k + 1]; at++) {
                int32_t i = halves[half]->row[at];
                if (half == 0 || i != k)
                    buffer_append(
                        &column,
                        &(sparse_entry){i, k, halves[half]->value[at] / l->averages.mass[i]},
                        sizeof(sparse_entry));
            }
        const sparse_entry *first = BUFFER_ITEMS(&column, sparse_entry);
        size_t count = BUFFER_COUNT(&column, sparse_entry);
        for (size_t i = 0; i < count; i++)
            for (size_t j = 0; j < count; j++)
                buffer_append(out,
                              &(sparse_entry){first[i].row, first[j].row,
                                              l->settings.nugget * first[i].value * first[j].value},
                              sizeof(sparse_entry));
    }
    out->failed |= column.failed;
    return ok;
}

bool field_layout_has_cusp(const field_layout *l) {
    return l->settings.basis != BASIS_POINTS &&
           (l->settings.nu < 2 || l->averages.longest_edge > 0.5);
}

bool field_layout_corrections(field_layout *l, bool cusp, sparse *out, error *err) {
    size_t count = (size_t)l->mesh.triangle_count / TRIANGLES_PER_CHUNK + 2;
    buffer *chunks = TAKE(&l->scratch, buffer, count);
    if (!chunks)
        return OUT_OF_MEMORY(err);
    bool ok = (!cusp || averages_corrections(&l->averages, &l->kernel, chunks, l->c->work, err)) &&
              (l->settings.basis != BASIS_LINEAR || l->settings.nugget == 0 ||
               add_nugget(l, &chunks[count - 1], err));
    for (int32_t i = 0; l->noise && i < l->size; i++)
        buffer_append(chunks, &(sparse_entry){i, i, l->noise[i]}, sizeof(sparse_entry));
    chunks->failed |= !ok; /* so that the chunks are only released */
    return sparse_from_entries(out, l->size, chunks, count, l->c->work, &l->scratch, err);
}

double field_negligible_variance(const field_layout *l) {
    double goal = field_error_goal(&l->settings);
    return clamp(goal * (l->fine_variance + l->settings.nugget), 1e-13 * l->settings.variance,
                 0.003 * goal * l->settings.variance);
}

bool field_save_shift(field_layout *l, double shift, error *err) {
    const double *copy = pool_copy(&l->c->memory, &shift, sizeof shift);
    sections_add(&l->c->parts, "field", "shift", copy, sizeof shift);
    return copy || OUT_OF_MEMORY(err);
}
