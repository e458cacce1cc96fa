/* What gives a picture's colours and lengths their meaning: the colour bar and the axes. */
#pragma once

#include "client/cli/output/canvas.h"
#include "common/space/vec3.h"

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
