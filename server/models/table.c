#include "server/models/table.h"

#include "server/request/document.h"

static const model *const MODELS[] = {&PCM_MODEL, &FRACTIONAL_MODEL, &FIELD_MODEL};

static bool read_model(const members *f, blueprint *plan) {
    const char *names[COUNT_OF(MODELS) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(MODELS); i++)
        names[i] = MODELS[i]->name;
    int which;
    if (!member_choice(f, "model", -1, names, &which))
        return false;
    plan->model = MODELS[which];
    plan->settings = TAKE(&plan->memory, char, plan->model->settings_size);
    return plan->settings || OUT_OF_MEMORY(f->err);
}

static bool read_accuracy(const members *f, blueprint *plan) {
    int level;
    if (!member_choice(f, "accuracy", ACCURACY_NORMAL, NAMES("fast", "normal", "high"), &level))
        return false;
    plan->accuracy = (accuracy)level;
    return true;
}

/* The plan holds their defaults. */
static bool read_moments_and_fill(const members *f, blueprint *plan) {
    int64_t moments;
    int chosen;
    if (!member_integer(f, "vanishing_moments", plan->moments, 1, INT64_MAX, &moments) ||
        !member_choice(f, "fill", (int)plan->fill, FILL_NAMES, &chosen))
        return false;
    if (chosen == FILL_DENSE && plan->model != &PCM_MODEL)
        return BAD_MEMBER(f, "fill", "can be dense only for the model pcm");
    plan->fill = (fill_kind)chosen;
    plan->is_small &= chosen == FILL_DENSE;
    plan->moments = (int)MIN(moments, MAX_VANISHING_MOMENTS);
    return moments <= MAX_VANISHING_MOMENTS ||
           BAD_MEMBER(f, "vanishing_moments", "must be at most %d", MAX_VANISHING_MOMENTS);
}

bool blueprint_read(blueprint *plan, const json_t *request, error *err) {
    *plan = (blueprint){.parameters = json_object()};
    const members f = {request, "", plan->parameters, &plan->memory, err};
    bool ok = (plan->parameters || OUT_OF_MEMORY(err)) && read_model(&f, plan) &&
              members_only(&f, plan->model->fields) && read_accuracy(&f, plan) &&
              plan->model->parse(&f, plan) && read_moments_and_fill(&f, plan);
    if (!ok)
        blueprint_release(plan);
    return ok;
}

bool blueprint_parse(blueprint *plan, const char *text, size_t size, error *err) {
    *plan = (blueprint){0};
    json_auto_t *request = document_parse(text, size, err);
    return request && blueprint_read(plan, request, err);
}

bool blueprint_recall(blueprint *plan, const json_t *descriptor, const sections *parts,
                      error *err) {
    *plan = (blueprint){0};
    const members whole = {descriptor, "", NULL, &plan->memory, err};
    members f;
    return (read_model(&whole, plan) && member_object(&whole, "parameters", &f) &&
            read_accuracy(&f, plan) && read_moments_and_fill(&f, plan) &&
            geometry_recall(&f, &plan->geometry) && plan->model->recall(&f, parts, plan)) ||
           (err->kind != ERROR_MEMORY && DAMAGED(err, "operator.descriptor"));
}

void blueprint_release(blueprint *plan) {
    json_decref(plan->parameters);
    pool_release(&plan->memory);
    *plan = (blueprint){0};
}
