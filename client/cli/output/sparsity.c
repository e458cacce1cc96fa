/* Pictures of where a matrix has its entries, from Matrix Market text as it arrives. */
#include "client/cli/output/drawing.h"

static size_t pixels_for(size_t size) {
    return MIN(size, SPARSITY_PIXELS);
}

static void mark(sparsity *s, size_t size, size_t row, size_t column, bool mirror) {
    size_t i = row * pixels_for(size) / size, j = column * pixels_for(size) / size;
    s->counts[i][j]++;
    s->counts[j][i] += mirror;
    s->entries += 1 + mirror;
}

static void take_line(market_reader *r) {
    char *end;
    size_t row = strtoull(r->line, &end, 10) - 1, column = strtoull(end, NULL, 10) - 1;
    r->symmetric |= strncmp(r->line, "%%", 2) == 0 && strstr(r->line, "symmetric");
    bool is_entry = r->sized && row < r->size && column < r->size,
         mirror = r->symmetric && row != column;
    r->sized |= *r->line != '%';
    if (is_entry && !r->plain)
        r->position[column] = (int32_t)row;
    if (is_entry && r->plain)
        mark(r->plain, r->size, row, column, mirror);
    if (is_entry && r->ordered)
        mark(r->ordered, r->size, (size_t)r->position[row], (size_t)r->position[column], mirror);
}

int market_reader_take(void *reader, const char *bytes, size_t count) {
    market_reader *r = reader;
    for (size_t i = 0; i < count; i++)
        if (bytes[i] == '\n') {
            r->line[r->used] = 0;
            take_line(r);
            r->used = 0;
        } else if (r->used + 1 < sizeof r->line) {
            r->line[r->used++] = bytes[i];
        }
    return 0;
}

bool write_sparsity(const sparsity *panels, int count, size_t size, FILE *to, error *err) {
    enum { GAP = 30, TOP = 44, STEP = SPARSITY_PIXELS + GAP };
    cairo_t *c = canvas_create(GAP + count * STEP, TOP + SPARSITY_PIXELS + 44);
    size_t pixels = pixels_for(size);
    double side = (double)SPARSITY_PIXELS / (double)pixels,
           full = square((double)size / (double)pixels);
    for (int p = 0; p < count; p++) {
        double left = GAP + p * STEP, middle = left + SPARSITY_PIXELS / 2.0;
        cairo_set_antialias(c, CAIRO_ANTIALIAS_NONE);
        for (size_t i = 0; i < pixels; i++)
            for (size_t j = 0; j < pixels; j++) {
                if (panels[p].counts[i][j] == 0)
                    continue;
                /* Darker for more entries, but even one shows. */
                double paper = 0.8 * (1 - cbrt(fmin(1, panels[p].counts[i][j] / full)));
                cairo_set_source_rgb(c, paper, paper, 0.3 + 0.8 * paper);
                cairo_rectangle(c, left + side * (double)j, TOP + side * (double)i, side, side);
                cairo_fill(c);
            }
        canvas_text(c, middle, TOP / 2.0, 0.5, "%s", panels[p].title);
        canvas_text(c, middle, TOP + SPARSITY_PIXELS + 22, 0.5, "%.0f entries, %.0f per row",
                    panels[p].entries, panels[p].entries / (double)size);
        cairo_rectangle(c, left - 0.5, TOP - 0.5, SPARSITY_PIXELS + 1, SPARSITY_PIXELS + 1);
        cairo_stroke(c);
    }
    return canvas_finish(c, to, err);
}
