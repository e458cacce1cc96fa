#include "server/models/pcm/solvents.h"

#include <ctype.h>

#include "common/numbers.h"
#include "common/text.h"

/* The values that PCM codes have long shared, so that results compare. */
static const solvent SOLVENTS[] = {
    {"water", "h2o", 78.39, 1.776},
    {"propylene carbonate", "c4h6o3", 64.96, 2.019},
    {"dimethyl sulfoxide", "dmso", 46.7, 2.179},
    {"nitromethane", "ch3no2", 38.20, 1.904},
    {"acetonitrile", "ch3cn", 36.64, 1.806},
    {"methanol", "ch3oh", 32.63, 1.758},
    {"ethanol", "ch3ch2oh", 24.55, 1.847},
    {"acetone", "propanone", 20.7, 1.841},
    {"1,2-dichloroethane", "dichloroethane", 10.36, 2.085},
    {"dichloromethane", "methylene chloride", 8.93, 2.020},
    {"tetrahydrofuran", "thf", 7.58, 1.971},
    {"aniline", "c6h5nh2", 6.89, 2.506},
    {"chlorobenzene", "c6h5cl", 5.621, 2.320},
    {"chloroform", "chcl3", 4.90, 2.085},
    {"toluene", "c6h5ch3", 2.379, 2.232},
    {"1,4-dioxane", "dioxane", 2.250, 2.023},
    {"benzene", "c6h6", 2.247, 2.244},
    {"carbon tetrachloride", "ccl4", 2.228, 2.129},
    {"cyclohexane", "c6h12", 2.023, 2.028},
    {"n-heptane", "heptane", 1.92, 1.918},
};

static bool same_letters(const char *a, const char *b) {
    for (;; a++, b++) {
        while (*a && !isalnum((unsigned char)*a))
            a++;
        while (*b && !isalnum((unsigned char)*b))
            b++;
        if (!*a || tolower((unsigned char)*a) != *b)
            return !*a && !*b;
    }
}

const solvent *solvent_named(const char *name, const char **closest) {
    const char *names[COUNT_OF(SOLVENTS) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(SOLVENTS); i++) {
        if (same_letters(name, SOLVENTS[i].name) || same_letters(name, SOLVENTS[i].alias))
            return &SOLVENTS[i];
        names[i] = SOLVENTS[i].name;
    }
    *closest = text_closest(name, names);
    return NULL;
}

json_t *solvents_describe(void) {
    json_t *list = json_array();
    for (const solvent *s = SOLVENTS; s < SOLVENTS + COUNT_OF(SOLVENTS); s++)
        if (json_array_append_new(list, json_pack("{sssssfsf}", "name", s->name, "alias", s->alias,
                                                  "epsilon", s->epsilon, "epsilon_optical",
                                                  s->optical))) {
            json_decref(list);
            return NULL;
        }
    return list;
}
