#include "server/factor/triangular.h"

#include "common/array.h"

int64_t triangular_nonzeros(const triangular *l) {
    int64_t count = 0;
    for (int64_t at = 0; at < l->value_count; at++)
        count += triangular_value(l, at) != 0;
    return count;
}

double triangular_log_determinant(const triangular *l) {
    double sum = 0;
    for (const panel *p = l->panels; p < l->panels + l->panel_count; p++)
        for (int j = 0; j < p->width; j++)
            sum += log(triangular_value(l, panel_place(p, j, j)));
    return sum;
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

void factors_solve_shared(const triangular *lower, const triangular *upper, double *x,
                          double *scratch, int width, const job *work) {
    if (!lower->lanes || width > NARROW_WIDTH) {
        factors_solve(lower, upper, x, scratch, width);
        return;
    }
    triangular_gather(lower, x, scratch, width);
    stages_solve(lower, scratch, x, width, work);
    triangular_scatter(lower, scratch, x, width);
}

void factors_multiply(const triangular *l, double *x, double *scratch, int width) {
    triangular_gather(l, x, scratch, width);
    wide_multiply_transposed(l, scratch, width);
    triangular_multiply(l, scratch, x, width);
    memcpy(scratch, x, (size_t)l->size * (size_t)width * sizeof *x);
    triangular_scatter(l, scratch, x, width);
}

void triangular_save(const triangular *l, const char *name, sections *out) {
    sections_add(out, name, "panels", l->panels, (size_t)l->panel_count * sizeof *l->panels);
    sections_add(out, name, "rows", l->rows, (size_t)l->row_count * sizeof *l->rows);
    sections_add(out, name, l->single ? "floats" : "doubles", l->values,
                 (size_t)l->value_count * (l->single ? sizeof(float) : sizeof(double)));
    sections_add(out, name, "order", l->order, (size_t)l->size * sizeof *l->order);
    if (l->lanes) {
        sections_add(out, name, "lanes", l->lanes, (size_t)l->panel_count);
        sections_add(out, name, "stages", l->stages,
                     ((size_t)l->stage_count + 1) * sizeof *l->stages);
    }
}

static bool view_stages(triangular *l, const char *name, const sections *in) {
    if (!sections_find(in, name, "lanes"))
        return true;
    size_t bounds;
    l->lanes = sections_exact(in, name, "lanes", 1, (size_t)l->panel_count);
    l->stages = sections_array(in, name, "stages", sizeof *l->stages, &bounds);
    if (!l->lanes || bounds < 2 || bounds > (size_t)l->panel_count + 1)
        return false;
    l->stage_count = (int32_t)bounds - 1;
    bool ordered = l->stages[0] == 0 && l->stages[l->stage_count] == l->panel_count;
    for (int32_t k = 0; k < l->stage_count; k++)
        ordered &= l->stages[k] < l->stages[k + 1];
    return ordered;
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

static bool view_arrays(triangular *l, const char *name, const char *values_name,
                        const sections *in) {
    size_t panels, rows, values;
    l->panels = sections_array(in, name, "panels", sizeof(panel), &panels);
    l->rows = sections_array(in, name, "rows", sizeof(int32_t), &rows);
    l->values =
        sections_array(in, name, values_name, l->single ? sizeof(float) : sizeof(double), &values);
    l->order = sections_exact(in, name, "order", sizeof(int32_t), (size_t)l->size);
    l->panel_count = (int32_t)panels;
    l->row_count = (int64_t)rows;
    l->value_count = (int64_t)values;
    return l->panels && l->rows && l->values && l->order && panels <= (size_t)l->size &&
           indices_within(l->rows, rows, 0, l->size) &&
           indices_within(l->order, (size_t)l->size, 0, l->size);
}

static bool lies_within(const triangular *l, const panel *p) {
    return p->width >= 1 && p->width <= PANEL_WIDTH && p->height >= 0 &&
           p->height <= l->size - p->first - p->width && p->rows >= 0 &&
           p->rows <= l->row_count - p->height && p->values >= 0 &&
           p->values <= l->value_count - (p->height + p->width) * p->width;
}

static bool panels_cover_columns(const triangular *l) {
    int32_t column = 0;
    for (const panel *p = l->panels; p < l->panels + l->panel_count; column += p++->width)
        if (p->first != column || !lies_within(l, p))
            return false;
    return column == l->size;
}

bool triangular_view(triangular *l, const char *name, int32_t size, const sections *in,
                     pool *memory, error *err) {
    *l = (triangular){.size = size, .single = sections_find(in, name, "floats")};
    const bool by_rows = !l->single && sections_find(in, name, "values");
    if (!view_arrays(l, name,
                     l->single ? "floats"
                     : by_rows ? "values"
                               : "doubles",
                     in) ||
        !panels_cover_columns(l) || !view_stages(l, name, in))
        return DAMAGED(err, name);
    return !by_rows || rearrange(l, memory) || OUT_OF_MEMORY(err);
}
