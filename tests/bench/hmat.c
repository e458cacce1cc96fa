/* Hierarchical-matrix Cholesky from hmat-oss, fed by wavecut's vectorised kernels and near field.
 */
#include <hmat/hmat.h>
#include <stdlib.h>

#include "tests/bench/measure.h"

/* The fastest of those tried: admissibility 2, 3 and 5, and leaves of 50, 100, 200 and 400. */
static const double ADMISSIBILITY = 5;
enum { LEAF_SIZE = 200 };

typedef struct {
    const problem *p;
    const int *order; /* hmat's position -> function */
    int *position;
    patch all; /* in hmat's order, so that any block is a view */
    int each;  /* points per function */
    buffer kernel;
} entries;

typedef struct {
    entries *e;
    int row, column;
} block_place;

static void prepare(int row, int rows, int column, int columns, int *unused_1, int *unused_2,
                    int *unused_3, int *unused_4, void *context, hmat_block_info_t *info) {
    (void)rows, (void)columns, (void)unused_1, (void)unused_2, (void)unused_3, (void)unused_4;
    block_place *place = malloc(sizeof *place);
    if (!place)
        abort();
    *place = (block_place){context, row, column};
    info->user_data = place;
    info->release_user_data = free;
}

static point_set points_of(const entries *e, int first, int count) {
    return point_set_part(&e->all.points, first * e->each, count * e->each);
}

static patch triangles_of(const entries *e, int first, int count) {
    return (patch){points_of(e, first, count), {count, .value = e->all.weights.value + 3 * first}};
}

/* `m` rows of `n` entries. Whole blocks have a routine of their own, which is slower for one row.
 */
static void fill(entries *e, int row, int m, int column, int n, double *out) {
    const integral_operator *op = &e->p->op;
    point_set y = points_of(e, column, n);
    const double *weight = e->all.weights.value; /* the same at a function's points */
    e->kernel.size = 0;
    double *k = buffer_extend(&e->kernel, 9 * (size_t)n * sizeof *k);
    bool whole = op->blocks && m > 1;
    if (whole)
        op->blocks((patch[]){triangles_of(e, row, m)}, (patch[]){triangles_of(e, column, n)}, out,
                   NULL);
    for (int i = 0; k && i < m; i++, out += n) {
        point_set x = points_of(e, row + i, 1);
        if (!whole)
            op->kernel(op->parameters, &x, &y, e->each == 1 ? out : k);
        for (int j = 0; !whole && e->each == 3 && j < n; j++) {
            const double *a = k + 3 * j, *b = a + 3 * n, *c = b + 3 * n;
            out[j] = (a[0] + a[1] + a[2] + b[0] + b[1] + b[2] + c[0] + c[1] + c[2]) *
                     weight[3 * (row + i)] * weight[3 * (column + j)];
        }
        int own = e->order[row + i];
        for (int64_t at = op->exact ? op->exact->start[own] : 0;
             op->exact && at < op->exact->start[own + 1]; at++) {
            int j = e->position[op->exact->row[at]] - column;
            if (j >= 0 && j < n)
                out[j] = op->exact->value[at];
        }
    }
}

/* hmat wants columns; by symmetry they are rows. */
static void compute(void *data, int row, int rows, int column, int columns, void *block) {
    const block_place *at = data;
    if (rows == 1)
        fill(at->e, at->row + row, 1, at->column + column, columns, block);
    else
        fill(at->e, at->column + column, columns, at->row + row, rows, block);
}

static bool solve_side(const hmat_interface_t *hmat, hmat_matrix_t *matrix, double *x, int size,
                       float *narrow) {
    for (int i = 0; narrow && i < size; i++)
        narrow[i] = (float)x[i];
    bool ok = hmat->solve_systems(matrix, narrow ? (void *)narrow : x, 1) == 0;
    for (int i = 0; narrow && i < size; i++)
        x[i] = narrow[i];
    return ok;
}

/* The process ends after one measurement, so hmat's objects are not released. */
bool solve_with_hmat(const problem *p, double tolerance, bool single, double *x, json_t *results) {
    double start = clock_seconds();
    pool memory = {0};
    vec3 *centres = TAKE(&memory, vec3, p->size);
    entries e = {p, .position = TAKE(&memory, int, p->size),
                 .each = p->op.rows->point_count / p->size};
    float *narrow = single ? TAKE(&memory, float, p->size) : NULL;
    if (memory.failed)
        return pool_release(&memory), false;
    for (int32_t i = 0; i < p->size; i++)
        centres[i] = box_centre(p->op.rows->supports[i]);
    hmat_interface_t hmat;
    hmat_init_default_interface(&hmat, single ? HMAT_SIMPLE_PRECISION : HMAT_DOUBLE_PRECISION);
    hmat.init();
    hmat_cluster_tree_t *tree = hmat_create_cluster_tree(
        &centres->x, 3, p->size,
        hmat_create_clustering_max_dof(hmat_create_clustering_median(), LEAF_SIZE));
    e.order = hmat_cluster_get_indices(tree);
    for (int32_t i = 0; i < p->size; i++)
        e.position[e.order[i]] = i;
    hmat_matrix_t *matrix = hmat.create_empty_hmatrix_admissibility(
        tree, tree, 1, hmat_create_admissibility_standard(ADMISSIBILITY));
    hmat.set_low_rank_epsilon(matrix, tolerance);
    hmat_assemble_context_t assembly;
    hmat_assemble_context_init(&assembly);
    assembly.prepare = prepare;
    assembly.block_compute = compute;
    assembly.user_context = &e;
    assembly.compression = hmat_create_compression_aca_plus(tolerance);
    assembly.lower_symmetric = 1;
    assembly.progress = NULL;
    bool ok = patch_gather(&e.all, p->op.rows, e.order, p->size, &memory) &&
              hmat.assemble_generic(matrix, &assembly) == 0;
    double assembled = clock_seconds();
    ok = ok && hmat.factorize_generic(
                   matrix, &(hmat_factorization_context_t){hmat_factorization_llt, NULL}) == 0;
    double factored = clock_seconds();
    for (int side = 0; ok && side < p->sides; side++)
        ok = solve_side(&hmat, matrix, x + side * p->size, p->size, narrow);
    record(results, "solve", (clock_seconds() - factored) / p->sides);
    hmat_info_t info = {0};
    hmat.get_info(matrix, &info);
    record(results, "assemble", assembled - start + p->entry_seconds);
    record(results, "factor", factored - assembled);
    record(results, "total", factored - start + p->entry_seconds);
    record(results, "factor_bytes", (single ? 4 : 8) * (double)info.compressed_size);
    buffer_release(&e.kernel);
    pool_release(&memory);
    return ok;
}
