/* What the pictures share. */
#pragma once

#include <cairo/cairo.h>

#include "common/error.h"
#include "common/formats/json_arrays.h"
#include "common/space/vec3.h"

/* White, with the font chosen. Cairo remembers a failure until canvas_finish. */
cairo_t *canvas_create(int width, int height);

/* Writes the PNG and destroys the canvas. */
bool canvas_finish(cairo_t *c, FILE *to, error *err);

/* In black. `align` is 0 to start at x, 0.5 to be centred on it and 1 to end there; y is the
 * middle. */
void canvas_text(cairo_t *c, double x, double y, double align, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* `variogram` is that of a fit's reply. */
bool write_variogram(const json_t *variogram, FILE *to, error *err);

/* A panel, and the square in it that the subject is drawn into. */
enum { PANEL_WIDTH = 960, PANEL_HEIGHT = 720, PLOT_LEFT = 100, PLOT_TOP = 20, PLOT_SIDE = 650 };

typedef struct {
    double low, high;
    bool has_sign; /* zero is white */
    bool reversed;
} colour_scale;

/* `values` may be NULL. */
colour_scale colour_scale_of(const double *values, size_t count, bool has_sign);
static inline colour_scale colour_scale_of_potential(double range) {
    return (colour_scale){-range, range, true, true};
}
vec3 colour_of(const colour_scale *s, double value);

static inline void set_colour(cairo_t *c, vec3 colour) {
    cairo_set_source_rgb(c, colour.x, colour.y, colour.z);
}

void draw_colour_bar(cairo_t *c, const colour_scale *s, const char *label);

/* A frame with ticks around `pixels`, which shows the x and y of `shown`; y runs upwards. */
void draw_axes(cairo_t *c, box pixels, box shown);

enum { SPARSITY_PIXELS = 420 };

typedef struct {
    const char *title;
    float counts[SPARSITY_PIXELS][SPARSITY_PIXELS];
    double entries;
} sparsity;

typedef struct {
    size_t size;
    int32_t *position; /* of each unknown after nested dissection */
    /* Without `plain`, the text is a permutation and fills `position`. `ordered` is optional. */
    sparsity *plain, *ordered;
    char line[128];
    size_t used;
    bool symmetric, sized;
} market_reader;

/* A wavecut_sink, for a market_reader whose last three fields start as zero. */
int market_reader_take(void *reader, const char *bytes, size_t count);

bool write_sparsity(const sparsity *panels, int count, size_t size, FILE *to, error *err);
