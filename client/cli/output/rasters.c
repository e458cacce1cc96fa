/* The formats of values on a grid. */
#include "client/cli/gdal.h"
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

/* A band for each row. */
bool write_tif(const result *r, FILE *to, error *err) {
    const char *name = "/vsimem/wavecut.tif";
    const int width = (int)r->grid.shape[0], height = (int)r->grid.shape[1];
    const double *origin = r->grid.origin, *spacing = r->grid.spacing;
    void *system = r->crs ? gdal_system(r->crs, err) : NULL;
    if (r->crs ? !system : !gdal_load(err))
        return false;
    void *file =
        gdal.GDALCreate(gdal.GDALGetDriverByName("GTiff"), name, width, height, (int)r->rows,
                        GDAL_DOUBLES, (const char *[]){"INTERLEAVE=BAND", NULL});
    double place[6] = {origin[0] - spacing[0] / 2,
                       spacing[0],
                       0,
                       origin[1] + (height - 0.5) * spacing[1],
                       0,
                       -spacing[1]};
    bool ok = file && !gdal.GDALSetGeoTransform(file, place) &&
              !(system && gdal.GDALSetSpatialRef(file, system));
    for (size_t row = 0; ok && row < r->rows; row++) {
        void *band = gdal.GDALGetRasterBand(file, (int)row + 1);
        ok = !gdal.GDALSetRasterNoDataValue(band, NAN) &&
             !gdal.GDALRasterIO(band, GDAL_WRITE, 0, 0, width, height,
                                r->values + (row + 1) * r->length - width, width, height,
                                GDAL_DOUBLES, 0, -width * (int)sizeof(double));
    }
    gdal.GDALClose(file);
    gdal.OSRRelease(system);
    uint64_t size;
    char *bytes = ok ? gdal.VSIGetMemFileBuffer(name, &size, true) : NULL;
    fwrite(bytes ? bytes : "", 1, bytes ? size : 0, to);
    free(bytes);
    return bytes ||
           FAIL(err, ERROR_SYSTEM, "the GeoTIFF cannot be made: %s", gdal.CPLGetLastErrorMsg());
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
