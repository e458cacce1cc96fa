/* What the pictures share. */
#include "client/cli/output/drawing.h"

enum { FONT_SIZE = 18 };

cairo_t *canvas_create(int width, int height) {
    cairo_surface_t *image = cairo_image_surface_create(CAIRO_FORMAT_RGB24, width, height);
    cairo_t *c = cairo_create(image);
    cairo_surface_destroy(image);
    cairo_set_source_rgb(c, 1, 1, 1);
    cairo_paint(c);
    cairo_select_font_face(c, "sans-serif", CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(c, FONT_SIZE);
    cairo_font_options_t *grey = cairo_font_options_create();
    cairo_font_options_set_antialias(grey, CAIRO_ANTIALIAS_GRAY);
    cairo_set_font_options(c, grey);
    cairo_font_options_destroy(grey);
    cairo_set_line_width(c, 1);
    return c;
}

static cairo_status_t write_bytes(void *to, const unsigned char *bytes, unsigned size) {
    return fwrite(bytes, 1, size, to) == size ? CAIRO_STATUS_SUCCESS : CAIRO_STATUS_WRITE_ERROR;
}

bool canvas_finish(cairo_t *c, FILE *to, error *err) {
    cairo_status_t status = cairo_status(c);
    if (status == CAIRO_STATUS_SUCCESS)
        status = cairo_surface_write_to_png_stream(cairo_get_target(c), write_bytes, to);
    cairo_destroy(c);
    return status == CAIRO_STATUS_SUCCESS ||
           FAIL(err, ERROR_SYSTEM, "the picture cannot be made: %s",
                cairo_status_to_string(status));
}

void canvas_text(cairo_t *c, double x, double y, double align, const char *format, ...) {
    char text[200];
    PRINT_ARGUMENTS(text, format);
    text_make_printable(text);
    cairo_text_extents_t size;
    cairo_text_extents(c, text, &size);
    cairo_set_source_rgb(c, 0, 0, 0);
    cairo_move_to(c, x - align * size.x_advance, y + 0.36 * FONT_SIZE);
    cairo_show_text(c, text);
    cairo_new_path(c);
}
