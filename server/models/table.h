/* The table of models, and the blueprint of an operator of any of them. */
#pragma once

#include "server/models/model.h"

/* On success, release it with blueprint_release. */
bool blueprint_parse(blueprint *plan, const char *text, size_t size, error *err);
bool blueprint_read(blueprint *plan, const json_t *request, error *err);

/* Of a stored operator. Release it even on failure. */
bool blueprint_recall(blueprint *plan, const json_t *descriptor, const sections *parts, error *err);

void blueprint_release(blueprint *plan);
