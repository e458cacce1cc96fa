/* Reading the "geometry" of a request, and turning it into a mesh. */
#pragma once

#include "common/buffer.h"
#include "server/request/geometry_request.h"

/* Reads the field "geometry" of `request`. The arrays live in its pool. `defaults` may be NULL. */
bool geometry_parse(const members *request, geometry_need need, const molecule_defaults *defaults,
                    geometry_request *g);

/* From the recorded parameters: the type, units, dimension and coordinates; and of a molecule the
 * number of atoms, the probe and the element area. */
bool geometry_recall(const members *stored, geometry_request *g);

/* A molecule's mesh is that of its reference, if it has one. `repeats` is as for seams_join. */
bool geometry_build(const geometry_request *g, mesh *out, buffer *repeats, const job *work,
                    pool *memory, error *err);
