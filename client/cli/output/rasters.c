/* The formats of values on a grid. */
#include "client/cli/output/result.h"

/* The values follow the XML as raw bytes, each array after its size. */
bool write_vti(const result *r, FILE *to, error *err) {
    (void)err;
    const size_t *shape = r->grid.shape;
    const double *origin = r->grid.origin, *spacing = r->grid.spacing;
    const uint64_t bytes = r->length * sizeof *r->values;
    char extent[80];
    snprintf(extent, sizeof extent, "0 %zu 0 %zu 0 %zu", shape[0] - 1, shape[1] - 1, shape[2] - 1);
    fprintf(to,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"ImageData\" version=\"1.0\" "
            "byte_order=\"%s\" header_type=\"UInt64\">\n"
            "<ImageData WholeExtent=\"%s\" Origin=\"%.17g %.17g %.17g\" Spacing=\"%.17g %.17g "
            "%.17g\">\n"
            "<Piece Extent=\"%s\">\n<PointData Scalars=\"",
            __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian", extent,
            origin[0], origin[1], origin[2], spacing[0], spacing[1], spacing[2], extent);
    print_row_name(r, 0, to);
    fputs("\">\n", to);
    for (size_t row = 0; row < r->rows; row++) {
        fprintf(to, "<DataArray type=\"Float64\" format=\"appended\" offset=\"%zu\" Name=\"",
                (size_t)(row * (sizeof bytes + bytes)));
        print_row_name(r, row, to);
        fputs("\"/>\n", to);
    }
    fputs("</PointData>\n</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_", to);
    for (size_t row = 0; row < r->rows; row++) {
        fwrite(&bytes, sizeof bytes, 1, to);
        fwrite(r->values + row * r->length, 1, bytes, to);
    }
    fputs("\n</AppendedData>\n</VTKFile>\n", to);
    return true;
}

/* Nodes are the centres of cells, and the northernmost row comes first. */
bool write_asc(const result *r, FILE *to, error *err) {
    (void)err;
    const size_t *shape = r->grid.shape;
    const double *origin = r->grid.origin, *spacing = r->grid.spacing;
    fprintf(to, "ncols %zu\nnrows %zu\nxllcorner %.17g\nyllcorner %.17g\n", shape[0], shape[1],
            origin[0] - spacing[0] / 2, origin[1] - spacing[1] / 2);
    if (spacing[0] == spacing[1])
        fprintf(to, "cellsize %.17g\n", spacing[0]);
    else /* GDAL's extension */
        fprintf(to, "dx %.17g\ndy %.17g\n", spacing[0], spacing[1]);
    fputs("NODATA_value -3.4028234663852886e+38\n", to);
    for (size_t y = shape[1]; y-- > 0;)
        for (size_t x = 0; x < shape[0]; x++)
            fprintf(to, "%.17g%c",
                    isnan(r->values[y * shape[0] + x]) ? -FLT_MAX : r->values[y * shape[0] + x],
                    x + 1 < shape[0] ? ' ' : '\n');
    return true;
}

bool write_dx(const result *r, FILE *to, error *err) {
    (void)err;
    const size_t *shape = r->grid.shape;
    const double *origin = r->grid.origin, *spacing = r->grid.spacing;
    fprintf(to,
            "# %s\nobject 1 class gridpositions counts %zu %zu %zu\norigin %.9g %.9g %.9g\n"
            "delta %.9g 0 0\ndelta 0 %.9g 0\ndelta 0 0 %.9g\nobject 2 class gridconnections counts "
            "%zu %zu %zu\n"
            "object 3 class array type double rank 0 items %zu data follows\n",
            r->label, shape[0], shape[1], shape[2], origin[0], origin[1], origin[2], spacing[0],
            spacing[1], spacing[2], shape[0], shape[1], shape[2], r->length);
    for (size_t i = 0; i < r->length; i++) { /* in the file, z runs fastest */
        const size_t x = i / shape[2] / shape[1], y = i / shape[2] % shape[1], z = i % shape[2];
        fprintf(to, "%.6e%c", r->values[(z * shape[1] + y) * shape[0] + x],
                i % 3 == 2 || i + 1 == r->length ? '\n' : ' ');
    }
    fputs("attribute \"dep\" string \"positions\"\nobject \"potential\" class field\ncomponent "
          "\"positions\" value 1\n"
          "component \"connections\" value 2\ncomponent \"data\" value 3\n",
          to);
    return true;
}
