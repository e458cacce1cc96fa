#include "server/models/pcm/row.h"

#include <string.h>

#include "server/models/pcm/build.h"
#include "server/models/pcm/cosmo_file.h"
#include "server/models/pcm/gradient.h"
#include "server/models/pcm/parse.h"
#include "server/models/pcm/pcm.h"
#include "server/models/pcm/reaction.h"
#include "server/models/pcm/solve.h"

static bool points(const instance *op, const call *c, reply *out) {
    const pcm_operator *p = op->state;
    size_t count = (size_t)p->points.count, shape[2] = {count, 3};
    double *at = reply_add(out, "points", 0, 2, shape);
    double *weights = reply_add_vector(out, "weights", 0, count);
    double *normals = reply_add(out, "normals", 0, 2, shape);
    if (!at || !weights || !normals)
        return OUT_OF_MEMORY(c->members.err);
    memcpy(weights, p->weights, count * sizeof *weights);
    for (size_t i = 0; i < count; i++)
        for (int axis = 0; axis < 3; axis++) {
            *at++ = p->points.at[axis][i];
            *normals++ = p->points.normal[axis][i];
        }
    return true;
}

static const factored_matrix *matrix(const instance *op, int index) {
    const pcm_operator *p = op->state;
    return index == 0 ? &p->v : p->conductor ? NULL : &p->a;
}

const model PCM_MODEL = {
    .name = "pcm",
    .method_version = "wavecut pcm 3",
    .uses_elements = true,
    .fields =
        NAMES(COMMON_FIELDS, "epsilon", "solvent", "permittivity", "method", "points_per_triangle",
              "point_area", "ionic_strength", "temperature", "solute_epsilon", "smd_descriptors"),
    .cheap_parameters =
        NAMES("epsilon", "method", "points_per_triangle", "point_area", "ionic_strength",
              "temperature", "solute_epsilon", "smd_descriptors", "smd_water", "isotopologue_of"),
    .parse = pcm_parse,
    .build = pcm_build,
    .open = pcm_open,
    .operations = (const named_operation[]){{"points", points},
                                            {"solve", pcm_solve},
                                            {"potential", pcm_reaction_potential},
                                            {"gradient", pcm_gradient},
                                            {"cosmo", pcm_cosmo_file},
                                            {0}},
    .matrix_names = NAMES("V", "A"),
    .matrix = matrix,
};
