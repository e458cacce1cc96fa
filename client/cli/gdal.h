/* GDAL takes longer to load than most commands take to run, so it is loaded for the files that need
 * it. Its handles are opaque, and so its headers are not needed either. */
#pragma once

#include "common/array.h"
#include "common/error.h"

#define GDAL_FUNCTIONS(F)                                                                          \
    F(void *, GDALOpenEx, const char *, unsigned, const char *const *, const void *, const void *) \
    F(void, GDALClose, void *)                                                                     \
    F(void *, GDALGetDriverByName, const char *)                                                   \
    F(void *, GDALCreate, void *, const char *, int, int, int, int, const char *const *)           \
    F(const char *, GDALGetProjectionRef, void *)                                                  \
    F(int, GDALSetSpatialRef, void *, void *)                                                      \
    F(int, GDALGetGeoTransform, void *, double *)                                                  \
    F(int, GDALSetGeoTransform, void *, double *)                                                  \
    F(void *, GDALGetRasterBand, void *, int)                                                      \
    F(int, GDALGetRasterXSize, void *)                                                             \
    F(int, GDALGetRasterYSize, void *)                                                             \
    F(double, GDALGetRasterScale, void *, int *)                                                   \
    F(double, GDALGetRasterOffset, void *, int *)                                                  \
    F(int, GDALSetRasterNoDataValue, void *, double)                                               \
    F(int, GDALRasterIO, void *, int, int, int, int, int, const void *, int, int, int, int, int)   \
    F(void *, GDALWarpAppOptionsNew, const char *const *, void *)                                  \
    F(void *, GDALWarp, const char *, void *, int, void **, void *, int *)                         \
    F(void, GDALWarpAppOptionsFree, void *)                                                        \
    F(void *, GDALVectorTranslateOptionsNew, const char *const *, void *)                          \
    F(void *, GDALVectorTranslate, const char *, void *, int, void **, void *, int *)              \
    F(void, GDALVectorTranslateOptionsFree, void *)                                                \
    F(void *, GDALDatasetGetLayer, void *, int)                                                    \
    F(const char *, OGR_L_GetName, void *)                                                         \
    F(int, OGR_L_GetGeomType, void *)                                                              \
    F(void *, OGR_L_GetSpatialRef, void *)                                                         \
    F(void *, OSRNewSpatialReference, const char *)                                                \
    F(int, OSRSetFromUserInput, void *, const char *)                                              \
    F(int, OSRExportToWkt, void *, char **)                                                        \
    F(int, OSRIsGeographic, void *)                                                                \
    F(void, OSRRelease, void *)                                                                    \
    F(void *, OCTNewCoordinateTransformation, void *, void *)                                      \
    F(int, OCTTransform, void *, int, double *, double *, double *)                                \
    F(void, OCTDestroyCoordinateTransformation, void *)                                            \
    F(void *, VSIFileFromMemBuffer, const char *, void *, uint64_t, int)                           \
    F(int, VSIFCloseL, void *)                                                                     \
    F(char *, VSIGetMemFileBuffer, const char *, uint64_t *, int)                                  \
    F(int, VSIMkdir, const char *, long)                                                           \
    F(int, VSIRmdirRecursive, const char *)                                                        \
    F(const char *, CPLGetLastErrorMsg, void)                                                      \
    F(void *, CPLSetErrorHandler, void *)                                                          \
    F(void, CPLHTTPSetFetchCallback, void *(*)(void), void *)                                      \
    F(void *, VSICalloc, size_t, size_t)                                                           \
    F(void, GDALAllRegister, void)

#define GDAL_MEMBER(result, name, ...) result (*name)(__VA_ARGS__);
typedef struct {
    GDAL_FUNCTIONS(GDAL_MEMBER)
    bool was_sent_to_a_url; /* it never goes there */
} gdal_library;
extern gdal_library gdal;

enum { GDAL_READ, GDAL_WRITE, GDAL_DOUBLES = 7 };

/* Each function below does this itself. */
bool gdal_load(error *err);

/* From WKT, a code such as EPSG:32633, or a PROJ string; x comes first. NULL on failure. Give it to
 * OSRRelease. */
void *gdal_system(const char *crs, error *err);

/* Of the first two columns. */
bool gdal_move_points(const char *from, const char *to, const array *points, error *err);
