#include "server/factor/triangular.h"

#include <string.h>

#include "common/rows.h"
#include "server/factor/passes.h"

int64_t triangular_nonzeros(const triangular *l) {
    int64_t count = 0;
    for (int64_t at = 0; at < l->value_count; at++)
        count += triangular_value(l, at) != 0;
    return count;
}

void triangular_forward(const triangular *l, double *x, int width) {
    (width <= NARROW_WIDTH ? narrow_forward : wide_forward)(l, x, width);
}

void triangular_backward(const triangular *l, double *x, int width) {
    (width <= NARROW_WIDTH ? narrow_backward : wide_backward)(l, x, width);
}

void triangular_multiply(const triangular *l, const double *x, double *y, int width) {
    memset(y, 0, (size_t)l->size * (size_t)width * sizeof *y);
    if (width == 1)
        narrow_multiply(l, x, y);
    else
        wide_multiply(l, x, y, width);
}

void triangular_gather(const triangular *l, const double *x, double *permuted, int width) {
    for (size_t i = 0, step = (size_t)width; i < (size_t)l->size; i++)
        copy_row(permuted + i * step, x + (size_t)l->order[i] * step, step);
}

void triangular_scatter(const triangular *l, const double *permuted, double *x, int width) {
    for (size_t i = 0, step = (size_t)width; i < (size_t)l->size; i++)
        copy_row(x + (size_t)l->order[i] * step, permuted + i * step, step);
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
    sections_add(out, name, l->single ? "floats" : "doubles", l->values,
                 (size_t)l->value_count * (l->single ? sizeof(float) : sizeof(double)));
    sections_add(out, name, "order", l->order, (size_t)l->size * sizeof *l->order);
}

static bool rearrange(triangular *l, pool *memory) {
    const double *by_rows = l->values;
    double *values = TAKE(memory, double, l->value_count);
    for (const panel *p = l->panels; values && p < l->panels + l->panel_count; p++)
        for (int64_t i = 0; i < p->width + p->height; i++)
            for (int j = 0; j < p->width; j++)
                values[panel_place(p, i, j)] = by_rows[p->values + i * p->width + j];
    l->values = values;
    return values != NULL;
}

bool triangular_view(triangular *l, const char *name, int32_t size, const sections *in,
                     pool *memory, error *err) {
    size_t panels, rows, values;
    bool single = sections_find(in, name, "floats"),
         by_rows = !single && sections_find(in, name, "values");
    const char *part = single ? "floats" : by_rows ? "values" : "doubles";
    *l = (triangular){
        .size = size,
        .single = single,
        .panels = sections_array(in, name, "panels", sizeof(panel), &panels),
        .rows = sections_array(in, name, "rows", sizeof(int32_t), &rows),
        .values = sections_array(in, name, part, single ? sizeof(float) : sizeof(double), &values),
        .order = sections_exact(in, name, "order", sizeof(int32_t), (size_t)size)};
    if (!l->panels || !l->rows || !l->values || !l->order || panels > (size_t)size ||
        !indices_within(l->rows, rows, 0, size) || !indices_within(l->order, (size_t)size, 0, size))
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
    return (column == size || DAMAGED(err, name)) &&
           (!by_rows || rearrange(l, memory) || OUT_OF_MEMORY(err));
}
