/* What the pictures share. */
#pragma once

#include <cairo/cairo.h>
#include <jansson.h>

#include "common/error.h"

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
