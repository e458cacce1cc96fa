/* GeoTIFF, GeoPackage, shapefiles, GeoJSON and XLSX. GDAL gets a copy in memory and one driver, so
 * that a file cannot lead it elsewhere. */
#include "client/cli/gdal.h"
#include "client/cli/input/table/table.h"
#include "common/numbers.h"

#define FOLDER "/vsimem/wavecut"

enum { MOST_CELLS = 50000000 };

typedef struct {
    const char *mark, *extension, *driver;
} container;

static bool lend(const char *extension, const buffer *bytes, char name[40]) {
    snprintf(name, 40, FOLDER "/in.%s", extension);
    void *file = gdal.VSIFileFromMemBuffer(name, bytes->data, bytes->size, false);
    return file && gdal.VSIFCloseL(file) == 0;
}

/* The files beside it that belong to a shapefile or a TIFF. */
static void lend_companions(const source *s, pool *memory) {
    const char *dot = strrchr(s->name, '.');
    for (const char *const *ending = NAMES("shx", "SHX", "dbf", "DBF", "prj", "PRJ", "cpg", "tfw");
         dot && *ending; ending++) {
        char path[PATH_MAX];
        buffer bytes = {0};
        snprintf(path, sizeof path, "%.*s.%s", (int)(dot - s->name), s->name, *ending);
        const int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        const bool is_read = descriptor >= 0 && buffer_read_all(&bytes, descriptor);
        if (pool_adopt(memory, bytes.data) && is_read)
            lend(*ending, &bytes, path);
        if (descriptor >= 0)
            close(descriptor);
    }
}

static bool refuse(source *s) {
    return BAD_SOURCE(s, "cannot be read as GeoTIFF, GeoPackage, shapefile, GeoJSON or XLSX: %s",
                      gdal.CPLGetLastErrorMsg());
}

static const char *keep_text(const char *text, pool *memory) {
    return text && *text ? pool_copy(memory, text, strlen(text) + 1) : NULL;
}

/* The first band. Warping also turns it north up, and marks the cells without data. */
static bool read_raster(void *file, const char *crs, table *t, pool *memory) {
    double place[6];
    if (gdal.GDALGetGeoTransform(file, place) != 0)
        return BAD_SOURCE(t->origin, "is a picture that has no place on a map");
    if ((double)gdal.GDALGetRasterXSize(file) * gdal.GDALGetRasterYSize(file) > MOST_CELLS)
        return BAD_SOURCE(t->origin, "has more cells than the limit of %d; cut it with gdalwarp",
                          MOST_CELLS);
    t->crs = keep_text(gdal.GDALGetProjectionRef(file), memory);
    const bool moves = crs && t->crs && strcmp(crs, t->crs) != 0;
    void *options =
        gdal.GDALWarpAppOptionsNew(NAMES("-of", "MEM", "-ot", "Float64", "-dstnodata", "nan",
                                         "-ovr", "NONE", moves ? "-t_srs" : NULL, crs),
                                   NULL);
    void *warped = options ? gdal.GDALWarp("", NULL, 1, &file, options, NULL) : NULL;
    gdal.GDALWarpAppOptionsFree(options);
    if (!warped)
        return refuse(t->origin);
    const int width = gdal.GDALGetRasterXSize(warped), height = gdal.GDALGetRasterYSize(warped);
    void *band = gdal.GDALGetRasterBand(file, 1);
    const double scale = gdal.GDALGetRasterScale(band, NULL),
                 offset = gdal.GDALGetRasterOffset(band, NULL);
    double *cells = TAKE_ROWS(memory, double, width, height);
    const bool ok = cells && !gdal.GDALGetGeoTransform(warped, place) &&
                    !gdal.GDALRasterIO(gdal.GDALGetRasterBand(warped, 1), GDAL_READ, 0, 0, width,
                                       height, cells, width, height, GDAL_DOUBLES, 0, 0);
    gdal.GDALClose(warped);
    for (size_t i = 0; ok && i < (size_t)width * (size_t)height; i++)
        cells[i] = offset + scale * cells[i];
    t->raster = (raster_layout){{(size_t)width, (size_t)height},
                                {place[0] + place[1] / 2, place[3] + (height - 0.5) * place[5]},
                                {place[1], -place[5]}};
    return ok ? table_of_raster(t, cells, memory) : refuse(t->origin);
}

/* The first layer, by way of CSV. */
static bool read_layer(void *file, const reading_options *given, table *t, pool *memory) {
    enum { POINT = 1, POINTS = 4, NO_GEOMETRY = 100 };
    source *s = t->origin;
    void *layer = gdal.GDALDatasetGetLayer(file, 0);
    const int type = layer ? gdal.OGR_L_GetGeomType(layer) : -1, kind = (type & 0xffff) % 1000;
    if (kind > POINT && kind != POINTS && kind != NO_GEOMETRY)
        return BAD_SOURCE(s, "has no layer of points first");
    if (gdal.GDALDatasetGetLayer(file, 1))
        source_note(s, 0, "only its first layer or sheet, %.60s, was read",
                    gdal.OGR_L_GetName(layer));
    const bool has_z = type < 0 || type / 1000 % 2;
    void *options =
        gdal.GDALVectorTranslateOptionsNew(NAMES("-f", "CSV", "-explodecollections", "-lco",
                                                 kind == NO_GEOMETRY ? "SEPARATOR=COMMA"
                                                 : has_z             ? "GEOMETRY=AS_XYZ"
                                                                     : "GEOMETRY=AS_XY",
                                                 gdal.OGR_L_GetName(layer)),
                                           NULL);
    void *made =
        options ? gdal.GDALVectorTranslate(FOLDER "/out.csv", NULL, 1, &file, options, NULL) : NULL;
    gdal.GDALVectorTranslateOptionsFree(options);
    gdal.GDALClose(made);
    uint64_t size;
    char *text = made ? gdal.VSIGetMemFileBuffer(FOLDER "/out.csv", &size, false) : NULL,
         *crs = NULL;
    if (!text)
        return refuse(s);
    if (gdal.OGR_L_GetSpatialRef(layer))
        gdal.OSRExportToWkt(gdal.OGR_L_GetSpatialRef(layer), &crs);
    const bool ok =
        (pool_adopt(memory, crs) && pool_adopt(memory, s->bytes.data)) || OUT_OF_MEMORY(s->err);
    const char *end_of_header = memchr(text, '\n', size),
               *start = end_of_header && !strncmp(text, "Field1", 6) ? end_of_header : text;
    s->bytes = (buffer){0};
    reading_options csv = *given;
    csv.delimiter = ',';
    if (!ok || !buffer_append(&s->bytes, start, size - (size_t)(start - text)) ||
        !source_decode(s) || !read_table(s, &csv, t, memory))
        return false;
    bool is_level = has_z && t->names && t->columns > 2;
    for (size_t row = 0; is_level && row < t->rows; row++)
        is_level =
            t->cells[row * t->columns + 2] && !strcmp(t->cells[row * t->columns + 2], t->cells[2]);
    if (is_level)
        *t->names[2] = 0;
    t->crs = crs;
    return true;
}

bool read_with_gdal(source *s, const reading_options *options, table *out, pool *memory) {
    static const container all[] = {{"II", "tif", "GTiff"},        {"MM", "tif", "GTiff"},
                                    {"SQLite", "gpkg", "GPKG"},    {"PK", "xlsx", "XLSX"},
                                    {"", "shp", "ESRI Shapefile"}, {NULL, "geojson", "GeoJSON"}};
    const container *c = all;
    while (c->mark && strncmp(s->bytes.data, c->mark, MAX(strlen(c->mark), 1)) != 0)
        c++;
    char name[40];
    *out = (table){.origin = s};
    if (!gdal_load(s->err))
        return false;
    gdal.VSIMkdir(FOLDER, 0700);
    lend_companions(s, memory);
    const bool is_raster = c < all + 2;
    bool leads_away = is_raster && memmem(s->bytes.data, s->bytes.size, "OVERVIEW_FILE", 13);
    void *file = !leads_away && lend(c->extension, &s->bytes, name)
                     ? gdal.GDALOpenEx(name, 0, NAMES(c->driver), NULL, NULL)
                     : NULL;
    const bool ok = file ? is_raster ? read_raster(file, options->crs, out, memory)
                                     : read_layer(file, options, out, memory)
                         : refuse(s);
    gdal.GDALClose(file);
    gdal.VSIRmdirRecursive(FOLDER);
    return leads_away || gdal.was_sent_to_a_url
               ? BAD_SOURCE(s, "points to a URL or to another file, and only local files that "
                               "stand alone are read")
               : ok;
}
