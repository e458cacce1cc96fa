#include "server/models/table.h"

#include <string.h>

#include "server/models/field/row.h"
#include "server/models/fractional/row.h"
#include "server/models/pcm/row.h"
#include "server/request/document.h"
#include "server/wavelet/basis.h"

static const model *const MODELS[] = {&PCM_MODEL, &FRACTIONAL_MODEL, &FIELD_MODEL};

const model *model_named(const char *name) {
    for (size_t i = 0; name && i < COUNT_OF(MODELS); i++)
        if (strcmp(MODELS[i]->name, name) == 0)
            return MODELS[i];
    return NULL;
}

static bool parse_request(const members *f, blueprint *plan) {
    const char *names[COUNT_OF(MODELS) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(MODELS); i++)
        names[i] = MODELS[i]->name;
    int which, level, chosen;
    int64_t moments;
    if (!member_choice(f, "model", -1, names, &which))
        return false;
    plan->model = MODELS[which];
    if (!members_only(f, plan->model->fields) ||
        !member_choice(f, "accuracy", ACCURACY_NORMAL, NAMES("fast", "normal", "high"), &level))
        return false;
    plan->accuracy = (accuracy)level;
    if (!plan->model->parse(f, plan) ||
        !member_integer(f, "vanishing_moments", plan->moments, 1, INT64_MAX, &moments) ||
        !member_choice(f, "fill", (int)plan->fill, FILL_NAMES, &chosen))
        return false;
    plan->fill = (fill_kind)chosen;
    plan->moments = (int)MIN(moments, MAX_VANISHING_MOMENTS);
    return moments <= MAX_VANISHING_MOMENTS ||
           BAD_MEMBER(f, "vanishing_moments", "must be at most %d", MAX_VANISHING_MOMENTS);
}

bool blueprint_parse(blueprint *plan, const char *text, size_t size, error *err) {
    *plan = (blueprint){.parameters = json_object()};
    json_t *request = document_parse(text, size, err);
    bool ok = request && (plan->parameters || OUT_OF_MEMORY(err)) &&
              parse_request(&(members){request, "", plan->parameters, &plan->memory, err}, plan);
    json_decref(request);
    if (!ok)
        blueprint_release(plan);
    return ok;
}

void blueprint_release(blueprint *plan) {
    json_decref(plan->parameters);
    pool_release(&plan->memory);
    *plan = (blueprint){0};
}
