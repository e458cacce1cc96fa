/* Values on a mesh or at points, and the files that they can become. */
#pragma once

#include "client/cli/input/mesh/solids.h"
#include "common/array.h"
#include "common/error.h"
#include "common/space/vec3.h"

typedef struct {
    array vertices, cells; /* as the daemon sends them; there may be no cells */
    array points, weights; /* where `values` live */
    const char *name;      /* of the quantity */
    const char *label;     /* for the colour bar */
    const double *values;  /* `rows` vectors */
    size_t rows;
    size_t length;          /* of each: the number of points, vertices or cells */
    bool on_cells;          /* for VTU and pictures; otherwise on vertices */
    bool has_sign;          /* colour zero white */
    double potential_range; /* above 0 for a molecule: where its colours end; positive is blue */
    const double *times;    /* per row, or NULL */
    bool is_kriged;         /* and not a sample */
    bool with_variance;     /* there are two rows: a mean and its variance */
    size_t panels;          /* of a picture, if it is to show so many rows */
    struct {
        const char *name;
        const double *values;
    } beside[2];         /* further quantities for a table or VTU, a vector each */
    const solid *solids; /* in place of cells */
    size_t solid_count;
    struct {
        int axes; /* 0 unless the values are on a grid */
        size_t shape[3];
        double origin[3], spacing[3];
    } grid;
    const char *crs;           /* or NULL */
    array marks;               /* points to mark in a picture */
    const double *mark_values; /* their colours, on the first row's scale; or NULL */
} result;

static inline vec3 array_point(const array *points, size_t i) {
    const double *p = points->data + i * points->shape[1];
    return (vec3){p[0], points->shape[1] > 1 ? p[1] : 0, points->shape[1] > 2 ? p[2] : 0};
}

typedef bool result_writer(const result *r, FILE *to, error *err);
result_writer write_csv, write_npy, write_npy_header, write_vtu;
/* For a grid. An ESRI raster has two axes and one row, and a GeoTIFF two axes. */
result_writer write_vti, write_asc, write_tif;
/* The first row on the vertices, as numbers and as colours. */
result_writer write_ply;
/* OpenDX, from a grid on which z runs fastest. */
result_writer write_dx;
/* The first row, or the first `panels`; with a variance, its root beside that. */
result_writer write_picture;

void print_row_name(const result *r, size_t row, FILE *to);

bool result_save(const result *r, result_writer *write, const char *path, error *err);

/* The further files of a result. `path` is STEM and an extension of 3 letters. */
typedef struct {
    char text[PATH_MAX];
} file_name;
file_name variance_name(const char *path);
file_name numbered_name(const char *path, size_t number, const char *extension);

/* The numbered files from `first` on, which an earlier and longer run has left. */
void move_series_aside(const char *path, size_t first, const char *extension);

/* STEM.pvd, and STEM_0000.vtu and so on for the rows. */
bool result_save_series(const result *r, const char *path, error *err);
