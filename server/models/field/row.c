#include "server/models/field/row.h"

#include "server/models/field/build.h"
#include "server/models/field/covariance.h"
#include "server/models/field/field.h"
#include "server/models/field/kriging/krige.h"
#include "server/models/field/parse.h"
#include "server/models/field/sample.h"
#include "server/models/field/solve.h"

static const factored_matrix *matrix(const instance *op, int index) {
    const field_state *f = op->state;
    return index == 0 ? (f->wavelets.count ? &f->c : NULL) : (f->mass ? &f->g : NULL);
}

const model FIELD_MODEL = {
    .name = "field",
    .method_version = "wavecut method 2",
    .fields = NAMES(COMMON_FIELDS, "basis", "covariance"),
    .cheap_parameters = (const char *const[]){NULL},
    .parse = field_parse,
    .build = field_build,
    .open = field_open,
    .operations = (const named_operation[]){{"points", field_points},
                                            {"solve", field_solve},
                                            {"sample", field_sample},
                                            {"krige", field_krige},
                                            {"apply", field_apply},
                                            {"modes", field_modes},
                                            {0}},
    .matrix_names = NAMES("C", "G"),
    .matrix = matrix,
};
