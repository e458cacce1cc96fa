/* A mesh or a point cloud, coloured by a value. What is not planar is shaded, and seen at an angle.
 */
#include "client/cli/output/drawing.h"
#include "client/cli/output/result.h"

/* From the subject's coordinates to pixels, with z towards the viewer. */
typedef struct {
    bool deep;
    bool graph; /* points on a line are plotted against their value */
    box shown;
    vec3 zoom;
} view;

typedef struct {
    cairo_t *c;
    const result *r;
    const double *values; /* or NULL */
    colour_scale scale;
    view view;
    vec3 *at; /* per vertex, in pixels */
} panel;

static vec3 turned(const view *v, vec3 p, double value) {
    const vec3 right = {0.94, 0.342, 0}, up = {-0.262, 0.72, 0.643}, out = vec3_cross(right, up);
    if (v->deep)
        return (vec3){vec3_dot(p, right), vec3_dot(p, up), vec3_dot(p, out)};
    return (vec3){p.x, v->graph ? value : p.y, 0};
}

static vec3 to_pixels(const view *v, vec3 seen) {
    vec3 p = vec3_sub(seen, box_centre(v->shown));
    return (vec3){PLOT_LEFT + PLOT_SIDE / 2.0 + v->zoom.x * p.x,
                  PLOT_TOP + PLOT_SIDE / 2.0 - v->zoom.y * p.y, v->zoom.z * p.z};
}

/* Shows `seen` with a margin, which is a share of its size. */
static void frame(view *v, box seen, double margin) {
    vec3 side = vec3_sub(seen.high, seen.low);
    double longest = fmax(side.x, v->graph ? 0 : side.y);
    longest = longest > 1e-200 ? longest : 1;
    vec3 span = {longest, v->graph ? side.y : longest, longest};
    v->shown = (box){vec3_step(seen.low, -margin, span), vec3_step(seen.high, margin, span)};
    double pixels = PLOT_SIDE / (1 + 2 * margin);
    v->zoom = (vec3){pixels / span.x, pixels / span.y, pixels / span.z};
}

static void project(panel *p) {
    const array *vertices = &p->r->vertices;
    box bounds = EMPTY_BOX, seen = EMPTY_BOX;
    for (size_t i = 0; i < vertices->shape[0]; i++)
        bounds = box_include(bounds, array_point(vertices, i));
    p->view =
        (view){.deep = bounds.high.z > bounds.low.z, .graph = vertices->shape[1] == 1 && p->values};
    for (size_t i = 0; i < vertices->shape[0]; i++) {
        p->at[i] = turned(&p->view, array_point(vertices, i), p->view.graph ? p->values[i] : 0);
        seen = box_include(seen, p->at[i]);
    }
    if (p->view.graph) {
        seen.low.y = p->scale.low;
        seen.high.y = p->scale.high;
    }
    frame(&p->view, seen, 0.015);
    for (size_t i = 0; i < vertices->shape[0]; i++)
        p->at[i] = to_pixels(&p->view, p->at[i]);
}

typedef struct {
    double depth;
    size_t item;
} layer;

static int furthest_first(const void *left, const void *right) {
    double a = ((const layer *)left)->depth, b = ((const layer *)right)->depth;
    return (a > b) - (a < b);
}

/* The corners' z is their value. A triangle is quartered until one colour will do. */
static void fill_triangle(const panel *p, const vec3 corner[3], double light) {
    box bounds = box_include(box_include(box_around(corner[0], 0), corner[1]), corner[2]);
    vec3 side = vec3_sub(bounds.high, bounds.low), middle[3];
    if (fmax(side.x, side.y) > 8 && side.z > (p->scale.high - p->scale.low) / 64) {
        for (int k = 0; k < 3; k++)
            middle[k] = vec3_mix(corner[k], corner[(k + 1) % 3], 0.5);
        for (int k = 0; k < 3; k++)
            fill_triangle(p, (vec3[]){corner[k], middle[k], middle[(k + 2) % 3]}, light);
        fill_triangle(p, middle, light);
        return;
    }
    for (int k = 0; k < 3; k++)
        cairo_line_to(p->c, corner[k].x, corner[k].y);
    set_colour(p->c, vec3_scale(colour_of(&p->scale, (corner[0].z + corner[1].z + corner[2].z) / 3),
                                light));
    cairo_close_path(p->c);
    cairo_fill_preserve(p->c);
    cairo_stroke(p->c); /* hides the seams that antialiasing leaves */
}

static void draw_triangle(const panel *p, size_t t) {
    const double *vertex = p->r->cells.data + 3 * t;
    vec3 corner[3];
    for (int k = 0; k < 3; k++)
        corner[k] = p->at[(size_t)vertex[k]];
    vec3 normal = vec3_unit(area_normal(corner[0], corner[1], corner[2]));
    double light = fmax(0, copysign(1, normal.z) * vec3_dot(normal, (vec3){-0.35, -0.45, 0.82}));
    for (int k = 0; k < 3; k++)
        corner[k].z = p->values ? p->values[p->r->on_cells ? t : (size_t)vertex[k]] : 0;
    fill_triangle(p, corner, p->view.deep ? 0.5 + 0.5 * light : 1);
}

/* A cell for each node; of a volume, the middle layer in z. */
static void draw_raster(panel *p) {
    const size_t *shape = p->r->grid.shape;
    const double *origin = p->r->grid.origin, *spacing = p->r->grid.spacing;
    const double *slice = p->values + shape[2] / 2 * shape[0] * shape[1];
    vec3 low = {origin[0] - spacing[0] / 2, origin[1] - spacing[1] / 2, 0};
    vec3 high =
        vec3_add(low, (vec3){(double)shape[0] * spacing[0], (double)shape[1] * spacing[1], 0});
    frame(&p->view, (box){low, high}, 0);
    vec3 from = to_pixels(&p->view, low), to = to_pixels(&p->view, high);
    int width = (int)ceil(to.x - from.x), height = (int)ceil(from.y - to.y);
    for (int j = 0; j < height; j++)
        for (int i = 0; i < width; i++) {
            size_t x = (size_t)((i + 0.5) / width * (double)shape[0]),
                   y = (size_t)((j + 0.5) / height * (double)shape[1]);
            set_colour(p->c, colour_of(&p->scale, slice[y * shape[0] + x]));
            cairo_rectangle(p->c, floor(from.x) + i, floor(from.y) - 1 - j, 1, 1);
            cairo_fill(p->c);
        }
    size_t middle = shape[2] / 2;
    if (p->r->grid.axes == 3)
        canvas_text(p->c, PANEL_WIDTH - 20, PLOT_TOP + 20, 1, "z = %.8g",
                    origin[2] + (double)middle * spacing[2]);
}

static bool draw_items(panel *p, pool *scratch) {
    const result *r = p->r;
    size_t vertices = r->vertices.shape[0],
           triangles = r->cells.shape[1] == 3 ? r->cells.shape[0] : 0;
    size_t count = triangles ? triangles : vertices;
    layer *layers = TAKE(scratch, layer, count);
    p->at = TAKE(scratch, vec3, vertices);
    if (!layers || !p->at)
        return false;
    project(p);
    for (size_t i = 0; i < count; i++) {
        layers[i] = (layer){triangles ? 0 : p->at[i].z, i};
        for (size_t k = 0; triangles && k < 3; k++)
            layers[i].depth += p->at[(size_t)r->cells.data[3 * i + k]].z;
    }
    qsort(layers, count, sizeof *layers, furthest_first);
    for (const layer *l = layers; l < layers + count; l++)
        if (triangles) {
            draw_triangle(p, l->item);
        } else {
            set_colour(p->c, p->values ? colour_of(&p->scale, p->values[l->item])
                                       : (vec3){0.3, 0.3, 0.3});
            cairo_arc(p->c, p->at[l->item].x, p->at[l->item].y,
                      clamp(500 / sqrt((double)count), 1.2, 7), 0, 2 * M_PI);
            cairo_fill(p->c);
        }
    return true;
}

/* Dots with a rim, in the colour of their value; without one red, which no scale without a sign
 * has, and on a graph along its foot. */
static void draw_marks(const panel *p) {
    const array *marks = &p->r->marks;
    for (size_t i = 0; i < marks->shape[0]; i++) {
        const double *value =
            p->values == p->r->values && p->r->mark_values ? &p->r->mark_values[i] : NULL;
        vec3 seen = turned(&p->view, array_point(marks, i), value ? *value : p->scale.low),
             at = to_pixels(&p->view, seen);
        if (!p->view.deep && box_gap2(box_around(seen, 0), p->view.shown) > 0)
            continue;
        double radius = clamp(60 / sqrt((double)marks->shape[0]), 0.5, 4);
        for (int rim = radius > 1; rim >= 0; rim--) {
            set_colour(p->c, rim     ? (vec3){1, 1, 1}
                             : value ? colour_of(&p->scale, *value)
                                     : (vec3){0.85, 0, 0});
            cairo_arc(p->c, at.x, at.y, radius + rim, 0, 2 * M_PI);
            cairo_fill(p->c);
        }
    }
}

static bool draw_panel(cairo_t *c, const result *r, const double *values, const char *label,
                       pool *scratch) {
    panel p = {c, r, values,
               .scale = r->potential_range > 0 ? colour_scale_of_potential(r->potential_range)
                                               : colour_scale_of(values, r->length, r->has_sign)};
    if (r->grid.axes > 1 && values)
        draw_raster(&p);
    else if (!draw_items(&p, scratch))
        return false;
    draw_marks(&p);
    vec3 low = to_pixels(&p.view, p.view.shown.low), high = to_pixels(&p.view, p.view.shown.high);
    if (!p.view.deep)
        draw_axes(c, box_include(box_around(low, 0), high), p.view.shown);
    if (values)
        draw_colour_bar(c, &p.scale, label);
    return true;
}

static bool write_panels(const result *r, FILE *to, error *err) {
    const int count = (int)r->panels, across = count == 4 ? 2 : MIN(count, 3);
    auto_pool scratch = {0};
    cairo_t *c = canvas_create(PANEL_WIDTH * across, PANEL_HEIGHT * ((count - 1) / across + 1));
    cairo_set_line_join(c, CAIRO_LINE_JOIN_BEVEL);
    bool ok = true;
    for (int k = 0; ok && k < count; k++) {
        const int row = k / across, column = k % across;
        char label[64];
        snprintf(label, sizeof label, "%s %d", r->label, k);
        cairo_save(c);
        cairo_translate(c, column * PANEL_WIDTH, row * PANEL_HEIGHT);
        ok = draw_panel(c, r, r->values + (size_t)k * r->length, label, &scratch);
        cairo_restore(c);
    }
    return canvas_finish(c, to, err) && (ok || OUT_OF_MEMORY(err));
}

bool write_picture(const result *r, FILE *to, error *err) {
    if (r->panels > 1)
        return write_panels(r, to, err);
    auto_pool scratch = {0};
    cairo_t *c = canvas_create(PANEL_WIDTH * (1 + r->with_variance), PANEL_HEIGHT);
    cairo_set_line_join(c, CAIRO_LINE_JOIN_BEVEL);
    bool ok = draw_panel(c, r, r->rows ? r->values : NULL, r->label, &scratch);
    if (r->with_variance) {
        double *deviation = TAKE(&scratch, double, r->length);
        for (size_t i = 0; deviation && i < r->length; i++)
            deviation[i] = sqrt(r->values[r->length + i]);
        cairo_translate(c, PANEL_WIDTH, 0);
        ok = ok && deviation && draw_panel(c, r, deviation, "standard deviation", &scratch);
    }
    return canvas_finish(c, to, err) && (ok || OUT_OF_MEMORY(err));
}
