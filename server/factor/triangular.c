#include "server/factor/triangular.h"

void triangular_gather(const triangular *l, const double *x, double *permuted, int width) {
    for (int32_t i = 0; i < l->size; i++)
        for (int k = 0; k < width; k++)
            *permuted++ = x[(size_t)l->order[i] * (size_t)width + (size_t)k];
}

void triangular_scatter(const triangular *l, const double *permuted, double *x, int width) {
    for (int32_t i = 0; i < l->size; i++)
        for (int k = 0; k < width; k++)
            x[(size_t)l->order[i] * (size_t)width + (size_t)k] = *permuted++;
}

void factors_solve(const triangular *lower, const triangular *upper, double *x, double *scratch,
                   int width) {
    triangular_gather(lower, x, scratch, width);
    triangular_forward(lower, scratch, width);
    triangular_backward(upper, scratch, width);
    triangular_scatter(upper, scratch, x, width);
}

void triangular_save(const triangular *l, const char *name, sections *out) {
    sections_add(out, name, "panels", l->panels, (size_t)l->panel_count * sizeof *l->panels);
    sections_add(out, name, "rows", l->rows, (size_t)l->row_count * sizeof *l->rows);
    sections_add(out, name, "values", l->values, (size_t)l->value_count * sizeof *l->values);
    sections_add(out, name, "order", l->order, (size_t)l->size * sizeof *l->order);
}

static bool all_below(const int32_t *index, size_t count, int32_t bound) {
    bool wrong = false;
    for (size_t i = 0; i < count; i++)
        wrong |= (uint32_t)index[i] >= (uint32_t)bound;
    return !wrong;
}

bool triangular_view(triangular *l, const char *name, int32_t size, const sections *in,
                     error *err) {
    size_t panels, rows, values;
    *l = (triangular){.size = size,
                      .panels = sections_array(in, name, "panels", sizeof(panel), &panels),
                      .rows = sections_array(in, name, "rows", sizeof(int32_t), &rows),
                      .values = sections_array(in, name, "values", sizeof(double), &values),
                      .order = sections_exact(in, name, "order", sizeof(int32_t), (size_t)size)};
    if (!l->panels || !l->rows || !l->values || !l->order || panels > (size_t)size ||
        !all_below(l->rows, rows, size) || !all_below(l->order, (size_t)size, size))
        return DAMAGED(err, name);
    l->panel_count = (int32_t)panels;
    l->row_count = (int64_t)rows;
    l->value_count = (int64_t)values;
    int32_t column = 0;
    for (const panel *p = l->panels; p < l->panels + panels; column += p++->width)
        if (p->first != column || p->width < 1 || p->width > PANEL_WIDTH || p->height < 0 ||
            p->height > size - column - p->width || p->rows < 0 ||
            p->rows > l->row_count - p->height || p->values < 0 ||
            p->values > l->value_count - (p->height + p->width) * p->width)
            return DAMAGED(err, name);
    return column == size || DAMAGED(err, name);
}
