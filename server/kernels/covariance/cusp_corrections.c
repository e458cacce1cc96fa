/* What the plain rule of the averages misses at the kernel's cusp. */
#include "server/algebra/block.h"
#include "server/kernels/covariance/cusps.h"

/* At a vertex with more triangles than this, the work would grow with their square. */
enum { MOST_TRIANGLES_AT_VERTEX = 200 };

typedef struct {
    const averages *a;
    const covariance_sum *k;
    pair_rule rules[3]; /* by shared corners - 1 */
    sparse around;      /* column v lists the triangles at vertex v */
    buffer *chunks;
    double *scratch;
} correcting;

/* What the plain rule gives for the means of pair_rule_apply. */
static void plain_means(const correcting *c, const int32_t *first, const int32_t *second,
                        double mean[9]) {
    const averages *a = c->a;
    int n = a->points, functions = a->linear ? 3 : 1;
    double kernel[MOST_AVERAGE_POINTS * MOST_AVERAGE_POINTS], half[3 * MOST_AVERAGE_POINTS];
    double at[6][MOST_AVERAGE_POINTS];
    point_set x = {n, {at[0], at[1], at[2]}, {NULL}}, y = {n, {at[3], at[4], at[5]}, {NULL}};
    for (int i = 0; i < n; i++) {
        point_set_put(&x, i, scaled_point(a->scaled, first, a->u[i], a->v[i]));
        point_set_put(&y, i, scaled_point(a->scaled, second, a->u[i], a->v[i]));
    }
    covariance_sum_kernel(c->k, &x, &y, kernel);
    block_product(functions, n, n, by_rows(a->weight[0], MOST_AVERAGE_POINTS), kernel, n, half, n,
                  BLOCK_SET);
    for (int f = 0; f < 9; f++) {
        mean[f] = 0;
        for (int j = 0; f / 3 < functions && f % 3 < functions && j < n; j++)
            mean[f] += half[f / 3 * n + j] * a->weight[f % 3][j];
    }
}

/* Orders the corners of both with the shared ones first. Returns their number. */
static int align(int32_t first[3], int32_t second[3]) {
    int shared = 0;
    for (int i = 0; i < 3; i++)
        for (int j = shared; j < 3; j++)
            if (first[i] == second[j]) {
                int32_t vertex = first[i];
                first[i] = first[shared];
                second[j] = second[shared];
                first[shared] = second[shared] = vertex;
                shared++;
                break;
            }
    return shared;
}

/* Entries for the same pair of functions from one triangle are added up before they are stored. */
static void accumulate(buffer *out, size_t from, sparse_entry entry) {
    sparse_entry *list = BUFFER_ITEMS(out, sparse_entry);
    for (size_t i = from; i < BUFFER_COUNT(out, sparse_entry); i++)
        if (list[i].row == entry.row && list[i].column == entry.column) {
            list[i].value += entry.value;
            return;
        }
    buffer_append(out, &entry, sizeof entry);
}

/* Each pair is met at every corner it shares, and handled at the first. */
static void correct_pair(const correcting *c, int32_t t, int32_t other, int32_t vertex,
                         double *scratch, buffer *out, size_t from) {
    const averages *a = c->a;
    int32_t first[3], second[3];
    vec3 x[3], y[3];
    for (int k = 0; k < 3; k++) {
        first[k] = a->m->corners[3 * t + k];
        second[k] = a->m->corners[3 * other + k];
    }
    int shared = align(first, second);
    if (first[0] != vertex)
        return;
    for (int k = 0; k < 3; k++) {
        x[k] = a->scaled[first[k]];
        y[k] = a->scaled[second[k]];
    }
    double exact[9], plain[9];
    pair_rule_apply(&c->rules[shared - 1], c->k, x, y, scratch, exact);
    plain_means(c, first, second, plain);
    double areas =
        mesh_triangle_area(a->m, t) * mesh_triangle_area(a->m, other) / (t == other ? 2 : 1);
    for (int f = 0; f < 9; f++) {
        int32_t i = a->linear ? first[f / 3] : t, j = a->linear ? second[f % 3] : other;
        accumulate(out, from,
                   (sparse_entry){i, j, (exact[f] - plain[f]) * areas / (a->mass[i] * a->mass[j])});
    }
}

static bool correct_chunk(void *context, size_t chunk) {
    const correcting *c = context;
    const mesh *m = c->a->m;
    buffer *out = &c->chunks[chunk];
    double *scratch = c->scratch + (size_t)job_worker() * 4 * (size_t)c->rules[2].count;
    int32_t first = (int32_t)chunk * TRIANGLES_PER_CHUNK;
    for (int32_t t = first; t < MIN(first + TRIANGLES_PER_CHUNK, m->triangle_count); t++) {
        size_t from = BUFFER_COUNT(out, sparse_entry);
        for (int k = 0; k < 3; k++) {
            int32_t vertex = m->corners[3 * t + k];
            int64_t begin = c->around.start[vertex], end = c->around.start[vertex + 1];
            for (int64_t at = begin; end - begin <= MOST_TRIANGLES_AT_VERTEX && at < end; at++)
                if (c->around.row[at] >= t)
                    correct_pair(c, t, c->around.row[at], vertex, scratch, out, from);
        }
    }
    for (size_t i = 0, count = BUFFER_COUNT(out, sparse_entry); i < count; i++) {
        sparse_entry e = BUFFER_ITEMS(out, sparse_entry)[i];
        buffer_append(out, &(sparse_entry){e.column, e.row, e.value}, sizeof e);
    }
    return !out->failed;
}

bool averages_corrections(const averages *a, const covariance_sum *k, buffer *chunks,
                          const job *work, error *err) {
    const mesh *m = a->m;
    auto_pool scratch = {0};
    correcting c = {.a = a, .k = k, .chunks = chunks};
    buffer corners = {0};
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        buffer_append(&corners, &(sparse_entry){e / 3, m->corners[e], 0}, sizeof(sparse_entry));
    bool ok = sparse_from_entries(&c.around, m->vertex_count, &corners, 1, work, &scratch, err);
    /* Four points are exact for the r^2 in a smooth kernel; the rest grows with the triangles. */
    int order =
        (int)clamp(4 + 2 * log2(1 + 2 * a->longest_edge), 4, m->triangle_count > 20000 ? 5 : 10);
    for (int shared = 1; shared <= 3; shared++)
        ok = ok && pair_rule_create(&c.rules[shared - 1], shared, order, &scratch);
    c.scratch = TAKE(&scratch, double, 4 * c.rules[2].count * work->threads);
    ok = ok && c.scratch &&
         job_for(work, (size_t)(m->triangle_count + TRIANGLES_PER_CHUNK - 1) / TRIANGLES_PER_CHUNK,
                 correct_chunk, &c);
    return ok || OUT_OF_MEMORY(err);
}
