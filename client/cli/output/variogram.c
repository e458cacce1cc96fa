/* A picture of an empirical variogram, with the fitted curve. */
#include "client/cli/output/drawing.h"

static double item(const json_t *variogram, const char *name, size_t i) {
    return json_number_at(json_object_get(variogram, name), i);
}

static vec3 to_pixels(box pixels, box shown, double lag, double value) {
    const vec3 side = vec3_sub(pixels.high, pixels.low);
    return (vec3){pixels.low.x + side.x * lag / shown.high.x,
                  pixels.high.y - side.y * value / shown.high.y, 0};
}

/* A dot's area goes with its number of pairs. */
bool write_variogram(const json_t *variogram, FILE *to, error *err) {
    const size_t count = json_array_size(json_object_get(variogram, "lags"));
    const box pixels = {{PLOT_LEFT + 20, PLOT_TOP + 20, 0},
                        {PANEL_WIDTH - 40, PANEL_HEIGHT - 80, 0}};
    box shown = {{0, 0, 0}, {1e-100, 1e-100, 0}};
    double most_pairs = 1;
    for (size_t i = 0; i < count; i++) {
        const double top = fmax(item(variogram, "values", i), item(variogram, "fitted", i));
        shown = box_include(shown, (vec3){1.04 * item(variogram, "lags", i), 1.1 * top, 0});
        most_pairs = fmax(most_pairs, item(variogram, "pairs", i));
    }
    cairo_t *c = canvas_create(PANEL_WIDTH, PANEL_HEIGHT);
    set_colour(c, (vec3){0.2, 0.33, 0.6});
    for (size_t i = 0; i < count; i++) {
        vec3 at =
            to_pixels(pixels, shown, item(variogram, "lags", i), item(variogram, "values", i));
        cairo_arc(c, at.x, at.y, fmax(2, 8 * sqrt(item(variogram, "pairs", i) / most_pairs)), 0,
                  2 * M_PI);
        cairo_fill(c);
    }
    set_colour(c, (vec3){0.85, 0, 0});
    cairo_set_line_width(c, 2);
    for (size_t i = 0; i < count; i++) {
        vec3 at =
            to_pixels(pixels, shown, item(variogram, "lags", i), item(variogram, "fitted", i));
        cairo_line_to(c, at.x, at.y);
    }
    cairo_stroke(c);
    cairo_set_line_width(c, 1);
    draw_axes(c, pixels, shown);
    canvas_text(c, box_centre(pixels).x, PANEL_HEIGHT - 25, 0.5, "distance");
    canvas_text(c, pixels.low.x, PLOT_TOP, 0, "semivariance: observed (dots) and fitted (line)");
    return canvas_finish(c, to, err);
}
