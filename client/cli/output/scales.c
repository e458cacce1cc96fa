/* What gives a picture's colours and lengths their meaning: the colour bar and the axes. */
#include "client/cli/output/drawing.h"

enum { BAR_LEFT = 790, BAR_WIDTH = 26, BAR_TOP = 95, BAR_HEIGHT = 500, TICK = 6 };

vec3 colour_of(const colour_scale *s, double value) {
    static const vec3 rising[5] = {{0.16, 0.04, 0.36},
                                   {0.2, 0.33, 0.6},
                                   {0.12, 0.58, 0.55},
                                   {0.42, 0.8, 0.36},
                                   {0.99, 0.92, 0.2}};
    static const vec3 signed_[5] = {{0.05, 0.2, 0.62},
                                    {0.4, 0.62, 0.88},
                                    {0.98, 0.98, 0.97},
                                    {0.94, 0.55, 0.4},
                                    {0.66, 0.05, 0.12}};
    if (isnan(value))
        return (vec3){1, 1, 1};
    const vec3 *stops = s->has_sign ? signed_ : rising;
    double t =
        clamp(4 * (s->reversed ? s->high - value : value - s->low) / (s->high - s->low), 0, 3.9999);
    return vec3_mix(stops[(int)t], stops[(int)t + 1], t - floor(t));
}

colour_scale colour_scale_of(const double *values, size_t count, bool has_sign) {
    colour_scale s = {INFINITY, -INFINITY, .has_sign = has_sign || !values};
    for (size_t i = 0; values && i < count; i++) {
        s.low = fmin(s.low, s.has_sign ? -fabs(values[i]) : values[i]);
        s.high = fmax(s.high, s.has_sign ? fabs(values[i]) : values[i]);
    }
    double middle = values ? (s.low + s.high) / 2 : 0;
    if (!(s.high - s.low > 1e-9 * fabs(middle) + 1e-300))
        s = (colour_scale){middle - fmax(1, fabs(middle)), middle + fmax(1, fabs(middle)),
                           .has_sign = s.has_sign};
    return s;
}

/* Round values from `low` to `high`, at most about `most`, along the line between two pixels.
 * `outwards` is a unit vector. */
static void draw_ticks(cairo_t *c, double low, double high, double most, vec3 from, vec3 to,
                       vec3 outwards) {
    double rough = (high - low) / most, decade = pow(10, floor(log10(rough)));
    double step = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : 2);
    for (int k = 0; k <= most && (ceil(low / step) + k) * step <= high; k++) {
        double value = (ceil(low / step) + k) * step + 0.0;
        vec3 at = vec3_mix(from, to, (value - low) / (high - low));
        at = (vec3){floor(at.x) + 0.5, floor(at.y) + 0.5, 0};
        canvas_text(c, at.x + (TICK + 4) * outwards.x, at.y + (TICK + 12) * outwards.y,
                    (1 - outwards.x) / 2, "%.8g", value);
        cairo_move_to(c, at.x, at.y);
        cairo_rel_line_to(c, TICK * outwards.x, TICK * outwards.y);
        cairo_stroke(c);
    }
}

void draw_colour_bar(cairo_t *c, const colour_scale *s, const char *label) {
    for (int y = 0; y < BAR_HEIGHT; y++) {
        set_colour(c, colour_of(s, s->high - (s->high - s->low) * (y + 0.5) / BAR_HEIGHT));
        cairo_rectangle(c, BAR_LEFT, BAR_TOP + y, BAR_WIDTH, 1);
        cairo_fill(c);
    }
    draw_ticks(c, s->low, s->high, 8, (vec3){BAR_LEFT + BAR_WIDTH, BAR_TOP + BAR_HEIGHT, 0},
               (vec3){BAR_LEFT + BAR_WIDTH, BAR_TOP, 0}, (vec3){1, 0, 0});
    cairo_rectangle(c, BAR_LEFT - 0.5, BAR_TOP - 0.5, BAR_WIDTH + 1, BAR_HEIGHT + 1);
    cairo_stroke(c);
    cairo_save(c);
    cairo_translate(c, PANEL_WIDTH - 30, BAR_TOP + BAR_HEIGHT / 2.0);
    cairo_rotate(c, -M_PI / 2);
    canvas_text(c, 0, 0, 0.5, "%s", label);
    cairo_restore(c);
}

void draw_axes(cairo_t *c, box pixels, box shown) {
    vec3 side = vec3_sub(pixels.high, pixels.low), corner = {pixels.low.x, pixels.high.y, 0};
    set_colour(c, (vec3){0});
    cairo_rectangle(c, floor(pixels.low.x) + 0.5, floor(pixels.low.y) + 0.5, round(side.x),
                    round(side.y));
    cairo_stroke(c);
    draw_ticks(c, shown.low.x, shown.high.x, 1 + side.x / 130, corner, pixels.high,
               (vec3){0, 1, 0});
    draw_ticks(c, shown.low.y, shown.high.y, 1 + side.y / 130, corner, pixels.low,
               (vec3){-1, 0, 0});
}
