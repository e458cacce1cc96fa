/* A mesh or a point cloud, coloured by a value. What is not planar is shaded, and seen at an angle.
 */
#include <stdlib.h>

#include "client/cli/output/canvas.h"
#include "client/cli/output/result.h"
#include "common/pool.h"

enum {
    WIDTH = 900,
    HEIGHT = 720,
    MARGIN = 30,
    BAR_LEFT = 730,
    BAR_WIDTH = 26,
    BAR_TOP = 110,
    BAR_HEIGHT = 500
};

typedef struct {
    double low, high;
    bool has_sign;
} scale;

static vec3 colour_of(const scale *s, double value) {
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
    const vec3 *stops = s->has_sign ? signed_ : rising;
    double t = clamp(4 * (value - s->low) / (s->high - s->low), 0, 3.9999);
    return vec3_mix(stops[(int)t], stops[(int)t + 1], t - floor(t));
}

static void set_colour(cairo_t *c, vec3 colour) {
    cairo_set_source_rgb(c, colour.x, colour.y, colour.z);
}

static scale scale_of(const result *r) {
    scale s = {INFINITY, -INFINITY, r->has_sign || !r->rows};
    for (size_t i = 0; r->rows && i < r->length; i++) {
        s.low = fmin(s.low, s.has_sign ? -fabs(r->values[i]) : r->values[i]);
        s.high = fmax(s.high, s.has_sign ? fabs(r->values[i]) : r->values[i]);
    }
    double middle = r->rows ? (s.low + s.high) / 2 : 0;
    if (!(s.high - s.low > 1e-9 * fabs(middle) + 1e-300))
        s = (scale){middle - fmax(1, fabs(middle)), middle + fmax(1, fabs(middle)), s.has_sign};
    return s;
}

static void draw_bar(cairo_t *c, const scale *s, const char *label) {
    for (int y = 0; y < BAR_HEIGHT; y++) {
        set_colour(c, colour_of(s, s->high - (s->high - s->low) * (y + 0.5) / BAR_HEIGHT));
        cairo_rectangle(c, BAR_LEFT, BAR_TOP + y, BAR_WIDTH, 1);
        cairo_fill(c);
    }
    double rough = (s->high - s->low) / 8, decade = pow(10, floor(log10(rough)));
    double step = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : 2);
    for (int k = 0; (ceil(s->low / step) + k) * step <= s->high; k++) {
        double value = (ceil(s->low / step) + k) * step + 0.0;
        double y = round(BAR_TOP + BAR_HEIGHT * (s->high - value) / (s->high - s->low)) + 0.5;
        canvas_text(c, BAR_LEFT + BAR_WIDTH + 10, y, 0, "%.6g", value);
        cairo_move_to(c, BAR_LEFT + BAR_WIDTH, y);
        cairo_rel_line_to(c, 6, 0);
        cairo_stroke(c);
    }
    cairo_rectangle(c, BAR_LEFT - 0.5, BAR_TOP - 0.5, BAR_WIDTH + 1, BAR_HEIGHT + 1);
    cairo_stroke(c);
    cairo_save(c);
    cairo_translate(c, WIDTH - MARGIN, HEIGHT / 2.0);
    cairo_rotate(c, -M_PI / 2);
    canvas_text(c, 0, 0, 0.5, "%s", label);
    cairo_restore(c);
}

/* To pixels, with z towards the viewer. Points on a line are plotted against their value. */
static bool project(const result *r, const scale *s, vec3 *at) {
    size_t count = r->vertices.shape[0];
    box bounds = EMPTY_BOX, seen = EMPTY_BOX;
    for (size_t i = 0; i < count; i++)
        bounds = box_include(bounds, at[i] = array_point(&r->vertices, i));
    vec3 side = vec3_sub(bounds.high, bounds.low);
    bool solid = side.z > 0, graph = r->vertices.shape[1] == 1 && r->rows;
    const vec3 right = {0.94, 0.342, 0}, up = {-0.262, 0.72, 0.643}, out = vec3_cross(right, up);
    for (size_t i = 0; i < count; i++) {
        if (solid)
            at[i] = (vec3){vec3_dot(at[i], right), vec3_dot(at[i], up), vec3_dot(at[i], out)};
        if (graph)
            at[i].y = (r->values[i] - s->low) / (s->high - s->low) * side.x * BAR_HEIGHT /
                      (HEIGHT - 2 * MARGIN);
        seen = box_include(seen, at[i]);
    }
    double zoom =
        (HEIGHT - 2 * MARGIN) / (fmax(seen.high.x - seen.low.x, seen.high.y - seen.low.y) + 1e-300);
    for (size_t i = 0; i < count; i++) {
        vec3 p = vec3_scale(vec3_sub(at[i], box_centre(seen)), zoom);
        at[i] = (vec3){HEIGHT / 2.0 + p.x, HEIGHT / 2.0 - p.y, p.z};
    }
    return solid;
}

typedef struct {
    double depth;
    size_t item;
} layer;

static int furthest_first(const void *left, const void *right) {
    double a = ((const layer *)left)->depth, b = ((const layer *)right)->depth;
    return (a > b) - (a < b);
}

static void draw_triangle(cairo_t *c, const result *r, const scale *s, const vec3 *at, size_t t,
                          bool shaded) {
    vec3 corner[3];
    double value = 0;
    for (size_t k = 0; k < 3; k++) {
        size_t v = (size_t)r->cells.data[3 * t + k];
        corner[k] = at[v];
        value += r->rows ? r->values[r->on_cells ? t : v] / 3 : 0;
        cairo_line_to(c, at[v].x, at[v].y);
    }
    vec3 normal = vec3_unit(area_normal(corner[0], corner[1], corner[2]));
    double light = fmax(0, copysign(1, normal.z) * vec3_dot(normal, (vec3){-0.35, -0.45, 0.82}));
    set_colour(c, vec3_scale(colour_of(s, value), shaded ? 0.5 + 0.5 * light : 1));
    cairo_close_path(c);
    cairo_fill_preserve(c);
    cairo_stroke(c); /* hides the seams that antialiasing leaves */
}

bool write_picture(const result *r, FILE *to, error *err) {
    size_t vertices = r->vertices.shape[0], triangles = r->cells.shape[0],
           count = triangles ? triangles : vertices;
    pool scratch = {0};
    vec3 *at = TAKE(&scratch, vec3, vertices);
    layer *layers = TAKE(&scratch, layer, count);
    if (scratch.failed) {
        pool_release(&scratch);
        return OUT_OF_MEMORY(err);
    }
    scale s = scale_of(r);
    bool solid = project(r, &s, at);
    for (size_t i = 0; i < count; i++) {
        layers[i] = (layer){triangles ? 0 : at[i].z, i};
        for (size_t k = 0; triangles && k < 3; k++)
            layers[i].depth += at[(size_t)r->cells.data[3 * i + k]].z;
    }
    qsort(layers, count, sizeof *layers, furthest_first);
    cairo_t *c = canvas_create(WIDTH, HEIGHT);
    cairo_set_line_join(c, CAIRO_LINE_JOIN_BEVEL);
    for (const layer *l = layers; l < layers + count; l++)
        if (triangles) {
            draw_triangle(c, r, &s, at, l->item, solid);
        } else {
            set_colour(c, r->rows ? colour_of(&s, r->values[l->item]) : (vec3){0.3, 0.3, 0.3});
            cairo_arc(c, at[l->item].x, at[l->item].y, clamp(400 / sqrt((double)count), 1.2, 7), 0,
                      2 * M_PI);
            cairo_fill(c);
        }
    if (r->rows)
        draw_bar(c, &s, r->label);
    pool_release(&scratch);
    return canvas_finish(c, to, err);
}
