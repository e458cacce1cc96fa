/* The table of models, and the reading of a request for any of them. */
#pragma once

#include "server/models/model.h"

/* NULL if there is none. */
const model *model_named(const char *name);

/* On success, release it with blueprint_release. */
bool blueprint_parse(blueprint *plan, const char *text, size_t size, error *err);
void blueprint_release(blueprint *plan);
