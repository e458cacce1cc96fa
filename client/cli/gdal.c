#include "client/cli/gdal.h"

#include <dlfcn.h>

gdal_library gdal;

/* A zeroed result is an empty reply. */
static void *fetch_nothing(void) {
    gdal.was_sent_to_a_url = true;
    return gdal.VSICalloc(1, 256);
}

bool gdal_load(error *err) {
    enum { OLDEST = 31, NEWEST = 60 }; /* its soname; 31 is GDAL 3.5 */
    static void *library;
    if (library)
        return true;
    for (const char *const *name =
             (const char *[]){"PROJ_NETWORK", "GDAL_PAM_ENABLED", "SPATIALITE_LOAD",
                              "OGR_SQLITE_STATIC_VIRTUAL_OGR", NULL};
         *name; name++)
        setenv(*name, "NO", 1); /* each could lead it to other files */
    setenv("OSR_DEFAULT_AXIS_MAPPING_STRATEGY", "TRADITIONAL_GIS_ORDER", 1);
    setenv("OGR_XLSX_HEADERS", "DISABLE", 1); /* our own reader finds them below a title */
    for (int version = NEWEST; !library && version >= OLDEST; version--) {
        char name[32];
        snprintf(name, sizeof name, "libgdal.so.%d", version);
        library = dlopen(name, RTLD_LAZY);
    }
    bool ok = library;
#define GDAL_FIND(result, name, ...) ok = ok && (*(void **)&gdal.name = dlsym(library, #name));
    GDAL_FUNCTIONS(GDAL_FIND)
    if (!ok)
        return INVALID(err, NULL,
                       "this needs GDAL: install the package gdal-bin of Debian, or libgdal-core "
                       "of conda-forge");
    gdal.CPLSetErrorHandler(dlsym(library, "CPLQuietErrorHandler"));
    gdal.CPLHTTPSetFetchCallback(fetch_nothing, NULL);
    gdal.GDALAllRegister();
    return true;
}

void *gdal_system(const char *crs, error *err) {
    if (!gdal_load(err))
        return NULL;
    void *system = gdal.OSRNewSpatialReference("");
    if (system && !strstr(crs, "/vsi") && gdal.OSRSetFromUserInput(system, crs) == 0)
        return system;
    gdal.OSRRelease(system);
    error_set(err, ERROR_INVALID, NULL,
              "the coordinate system \"%.60s\" is not known; give one such as EPSG:32633", crs);
    return NULL;
}

bool gdal_move_points(const char *from, const char *to, const array *points, error *err) {
    void *source = gdal_system(from, err), *target = source ? gdal_system(to, err) : NULL;
    void *way = target ? gdal.OCTNewCoordinateTransformation(source, target) : NULL;
    bool ok = way && points->shape[1] > 1;
    for (double *p = points->data; ok && p < points->data + array_count(points);
         p += points->shape[1])
        ok = gdal.OCTTransform(way, 1, p, p + 1, NULL);
    if (source) {
        gdal.OCTDestroyCoordinateTransformation(way);
        gdal.OSRRelease(source);
        gdal.OSRRelease(target);
    }
    return ok ||
           (target &&
            INVALID(
                err, NULL,
                "the points cannot be brought into the map's coordinate system; check --crs (%s)",
                gdal.CPLGetLastErrorMsg()));
}
