/* Values that a file gives with their coordinates, at other points. */
#pragma once

#include "client/cli/input/table/table.h"
#include "client/cli/session.h"
#include "common/space/box_tree.h"

/* From a raster, each of the `targets` takes the value of its cell. One that has no data there
 * takes the nearest, and is marked in `missing`. */
bool place_raster(session *s, const table *raster, const array *targets, double *values,
                  bool *missing);

/* Puts `values`, one for each row of the table, in the order of the operator's points, if the table
 * has their coordinates. */
bool place_rows(session *s, const table *t, double *values);

/* Of the first `axes` columns. */
bool plant_tree(session *s, const array *rows, size_t axes, box_tree *tree, pool *memory);
