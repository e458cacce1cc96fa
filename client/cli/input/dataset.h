/* Any input file, in whichever format its name or its content shows. */
#pragma once

#include "client/cli/input/mesh/surface.h"
#include "client/cli/input/molecule/molecule.h"
#include "client/cli/input/table/table.h"

typedef struct {
    enum { MOLECULE, SURFACE, TABLE } kind;
    const char *format;
    source source; /* the caller loads it */
    molecule molecule;
    surface surface;
    table table;
    pool memory;
} dataset;

/* `format` is an extension without its dot, or NULL. Vertices without faces become a table. The
 * dataset must not move; release it in any case. */
bool dataset_read(dataset *d, const char *format, const reading_options *options);
void dataset_release(dataset *d);
#define auto_dataset __attribute__((cleanup(dataset_release))) dataset /* see auto_pool */
