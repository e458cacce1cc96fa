/* L L' for a truncated factor, panel by panel: the matrix that it is the exact factor of. */
#include "server/factor/truncated/truncated.h"

/* Counting from the top of the diagonal block. */
static int32_t row_at(const triangular *l, const panel *p, int64_t place) {
    return place < p->width ? p->first + (int32_t)place : l->rows[p->rows + place - p->width];
}

typedef struct {
    factor_product *product;
    const int32_t *panel_of;
} linking;

static void walk_links(void *context, bucket_pass pass) {
    const linking *k = context;
    const triangular *l = k->product->l;
    for (int32_t source = 0; source < l->panel_count; source++) {
        const panel *p = &l->panels[source];
        int32_t last = -1;
        for (int64_t i = 0; i < p->width + p->height; i++) {
            int32_t target = k->panel_of[row_at(l, p, i)];
            if (target <= last)
                continue;
            int64_t at = bucket_place(&pass, last = target);
            if (pass.placing)
                k->product->sources[at] = source;
        }
    }
}

bool factor_product_create(factor_product *p, const triangular *l, pool *memory) {
    int64_t most = l->panel_count;
    for (int32_t index = 0; index < l->panel_count; index++)
        most += l->panels[index].height;
    *p = (factor_product){l, TAKE(memory, int64_t, l->panel_count + 1), TAKE(memory, int32_t, most),
                          TAKE(memory, int32_t, l->size), TAKE(memory, int32_t, l->size)};
    int32_t *panel_of = TAKE(memory, int32_t, l->size);
    if (memory->failed)
        return false;
    for (int32_t index = 0, row = 0; index < l->panel_count; index++)
        for (int j = 0; j < l->panels[index].width; j++)
            panel_of[row++] = index;
    return sort_into_buckets(l->panel_count, most, p->start, walk_links, &(linking){p, panel_of},
                             &ONE_THREAD);
}

/* Numbers the rows that the product has in this panel, its own first. Returns how many. */
static int32_t find_pattern(const factor_product *p, int32_t index) {
    const triangular *l = p->l;
    const panel *target = &l->panels[index];
    int32_t count = 0;
    /* The last source is the panel itself. */
    for (int64_t at = p->start[index + 1] - 1; at >= p->start[index]; at--) {
        const panel *source = &l->panels[p->sources[at]];
        for (int64_t i = 0; i < source->width + source->height; i++) {
            int32_t row = row_at(l, source, i), slot = p->slot_of[row];
            if (row >= target->first && !(slot < count && p->rows[slot] == row))
                p->rows[p->slot_of[row] = count++] = row;
        }
    }
    return count;
}

int64_t factor_product_count(const factor_product *p, int32_t index) {
    int64_t width = p->l->panels[index].width;
    return find_pattern(p, index) * width - width * (width - 1) / 2;
}

static void add_source(const factor_product *p, const panel *source, const panel *target,
                       double *sums) {
    const triangular *l = p->l;
    double known[PANEL_WIDTH][PANEL_WIDTH] = {{0}}; /* its rows in the target, transposed */
    for (int64_t i = 0; i < source->width + source->height; i++) {
        int32_t row = row_at(l, source, i), within = row - target->first;
        for (int k = 0; within >= 0 && k < source->width; k++) {
            double entry = triangular_value(l, panel_place(source, i, k));
            if (within < target->width)
                known[k][within] = entry;
            double *sum = sums + (size_t)p->slot_of[row] * (size_t)target->width;
            for (int j = 0; j < target->width; j++)
                sum[j] += entry * known[k][j];
        }
    }
}

bool factor_product_entries(const factor_product *p, int32_t index, buffer *out) {
    const triangular *l = p->l;
    const panel *target = &l->panels[index];
    int32_t count = find_pattern(p, index);
    double *sums = calloc((size_t)count * (size_t)target->width + 1, sizeof *sums);
    if (!sums)
        return false;
    for (int64_t at = p->start[index]; at < p->start[index + 1]; at++)
        add_source(p, &l->panels[p->sources[at]], target, sums);
    for (int32_t slot = 0; slot < count; slot++)
        for (int j = 0; j < target->width && j <= slot; j++) {
            int32_t a = l->order[p->rows[slot]], b = l->order[target->first + j];
            sparse_entry e = {MAX(a, b), MIN(a, b),
                              sums[(size_t)slot * (size_t)target->width + (size_t)j]};
            buffer_append(out, &e, sizeof e);
        }
    free(sums);
    return !out->failed;
}
